"""An array, its mean and its modes' structures, ready for separable factor analysis."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...datasets.readers import Account
from .array import Mode, array_account, by_dim, labelled_array, mode_coords
from .array_design import RegressionDesign, regression_design
from .dims import COEF
from .labels import listed
from .level_order import ordered_mode

_log = logging.getLogger("pymc_multiway")

_NAMED_KINDS = ("identity", "diagonal", "unstructured", "ar1")


def parameters_saved(size: int, rank: int) -> float:
    """How many fewer parameters a factor model has than a full covariance: Fosdick's delta."""
    return ((size - rank) ** 2 - (size + rank)) / 2


@dataclass(frozen=True)
class SeparableArray:
    values: xr.DataArray
    modes: list[Mode]
    design: RegressionDesign
    variance: float  # the mean squared residual: Fosdick's psi-hat over the number of cells
    account: Account

    @property
    def coords(self) -> dict[str, Any]:
        coords = mode_coords(self.values, self.modes)
        if self.design.names:
            coords[COEF] = self.design.names
        return coords

    @property
    def beta_covariance(self) -> np.ndarray:
        """m (X'X)^-1 of section 2.4.3, in the unit of the data."""
        return self.values.size * np.nanmean(self.values.values**2) * self.design.inverse_gram

    @property
    def scale_modes(self) -> list[Mode]:
        """The modes whose priors carry the unit of the data."""
        diagonals = [mode for mode in self.modes if mode.kind in ("diagonal", "factor")]
        return diagonals or [mode for mode in self.modes if mode.kind == "unstructured"][:1]

    def prior_scale(self, mode: Mode) -> float:
        """The prior mean of a variance: 3 d0^2 of equation 2.15, or 1 for other modes."""
        if mode not in self.scale_modes:
            return 1.0
        inflation = math.prod(other.rank + 1 for other in self.scale_modes)
        return (self.variance / inflation) ** (1 / len(self.scale_modes))


def prepare_separable(
    Y: ArrayLike, ranks: Sequence[int | str] | Mapping[Any, int | str], mean: str | ArrayLike | None
) -> SeparableArray:
    """Check the data of `separable_factor`, and scale its priors by a least-squares fit.

    Parameters
    ----------
    Y
        Array, data frame or DataArray. NaN and masked cells are missing.
    ranks
        Each mode's number of factors, or "diagonal", "unstructured", "ar1" or "identity". In a
        dict by dimension, modes that are left out have the identity.
    mean
        A formula in Y's coordinates, an array of covariates, or None for zero.

    Returns
    -------
    SeparableArray
        The labelled `values`, a `Mode` for each dimension in `modes`, the mean's `design`, the
        residuals' `variance`, and the model's `coords`. `beta_covariance` and `prior_scale(mode)`
        give the priors' scales.
    """
    array = labelled_array("`Y`", Y)
    chosen = by_dim("`ranks`", ranks, array, "identity")
    modes = [mode_of_rank(dim, array.sizes[dim], rank) for dim, rank in chosen.items()]
    account = array_account(Y, array)
    for mode in (x for x in modes if x.kind == "ar1"):
        array = ordered_mode(array, mode.dim, account, may_move=isinstance(mean, str | None))
        account.tell()
    design = regression_design(mean, array)
    variance = float(np.mean(design.least_squares_residuals(array.values) ** 2))
    if math.sqrt(variance) <= 1e-13 * np.nanmax(np.abs(array.values)):
        raise ValueError(
            "`Y` is constant, or `mean` fits it exactly, so there is no error to model."
        )
    return SeparableArray(array, modes, design, variance, account)


def mode_of_rank(dim: str, size: int, rank: Any) -> Mode:
    """The mode that one entry of `ranks` describes."""
    is_count = isinstance(rank, Integral) and not isinstance(rank, bool) and 0 <= int(rank) <= size
    if not is_count and not (isinstance(rank, str) and rank in _NAMED_KINDS):
        raise ValueError(
            f"`ranks` for {dim!r} must be a whole number from 0 to {size}, or one of "
            f"{listed(_NAMED_KINDS)}, not {rank!r}."
        )
    if size == 1:
        return Mode(dim, size, "identity")
    if not is_count:
        return Mode(dim, size, rank)
    if rank in (0, size):
        return Mode(dim, size, "unstructured" if rank else "diagonal")
    if parameters_saved(size, rank) < 0:
        _log.warning(
            "Rank %d has more parameters for %r than an unstructured covariance.", rank, dim
        )
    return Mode(dim, size, "factor", int(rank))
