"""An array for the multilinear model, with its unit-information hyperparameters."""

import logging
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...datasets.readers import Account
from .array import array_account, labelled_array
from .dims import FACTORS
from .labels import listed
from .least_squares import least_squares_factors, require_rank

_log = logging.getLogger("pymc_multiway")


@dataclass(frozen=True)
class LowRankArray:
    values: xr.DataArray
    coords: dict[str, Any]
    factor_variance: float  # tau0^2, the mean square of the least-squares factors
    error_variance: float  # sigma0^2, the mean square of their residuals
    factor_unit: float  # the size of a factor whose product has the size of the data
    account: Account

    @property
    def dims(self) -> list[str]:
        return list(map(str, self.values.dims))


def factor_coords(argument: str, dims: Iterable[Hashable], rank: int) -> dict[str, np.ndarray]:
    """The coordinates of the latent factors, whose names none of `dims` may have."""
    if clashes := [dim for dim in dims if dim in FACTORS]:
        raise ValueError(f"{argument} cannot have a dimension named {listed(clashes)}; rename it.")
    return dict.fromkeys(FACTORS, np.arange(1, rank + 1))


def warn_of_empty_slices(array: xr.DataArray, consequence: str) -> None:
    for dim in array.dims:
        others = [x for x in array.dims if x != dim]
        is_empty = array.isnull().all(others)
        if is_empty.any():
            empty = listed(array[dim].values[is_empty.values])
            _log.warning("Y has no data for %s of %r; %s.", empty, dim, consequence)


def prepare_low_rank(Y: ArrayLike, rank: int) -> LowRankArray:
    """Check the data of `multilinear`, and scale its priors by a least-squares fit.

    Parameters
    ----------
    Y
        Array, data frame or DataArray with two or more modes. NaN and masked cells are missing.
    rank
        The number of components.

    Returns
    -------
    LowRankArray
        The labelled `values` and their `dims`; the model's `coords`; the mean squares of the
        fit's factors and residuals, `factor_variance` and `error_variance`; and `factor_unit`, the
        size of factors whose product has the size of the data.
    """
    array = labelled_array("`Y`", Y)
    require_rank(rank, array.shape)
    coords = {str(dim): array[dim].values for dim in array.dims}
    coords |= factor_coords("`Y`", array.dims, rank)
    seen = array.values[array.notnull().values]
    if np.ptp(seen) <= 1e-13 * np.abs(seen).max():
        raise ValueError("`Y` is constant, so it has no pattern and no error to model.")
    if abs(seen.mean()) > 1e6 * seen.std():
        raise ValueError("`Y` varies by less than a millionth of its mean. Subtract that mean.")
    warn_of_empty_slices(array, "the prior alone predicts them")

    factors, error = least_squares_factors(
        array.values, rank, restarts=1, iterations=50, tolerance=1e-5, rng=np.random.default_rng(0)
    )
    parameters = rank * (sum(array.shape) - array.ndim + 1)
    if seen.size <= parameters:
        # Least squares can fit every cell, which says nothing of the errors.
        error = seen.var() / 2
    square = float(np.mean(seen**2))
    variance = float(np.mean(np.concatenate(factors) ** 2))
    error = float(np.clip(error, 1e-6 * seen.var(), seen.var()))
    unit = square ** (1 / (2 * array.ndim))
    return LowRankArray(array, coords, variance, error, unit, array_account(Y, array))
