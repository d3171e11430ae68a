"""Maximum likelihood and rank selection for separable factor analysis (Fosdick 2013, 2.3)."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from ....custom_steps.kernels import scatter, tucker
from ....custom_steps.kernels.array import ArrayDesign
from ....models.inputs import (
    Mode,
    SeparableArray,
    is_labelled,
    mode_of_rank,
    parameters_saved,
    prepare_separable,
    require_complete,
    require_probability,
)
from ._block_ascent import BlockAscent, DivergenceError
from ._separable_covariance import SeparableCovariance, as_matrix, with_labels

_log = logging.getLogger("pymc_multiway")

_GAIN = 1e-10


@dataclass(frozen=True)
class SeparableFactorEstimate(SeparableCovariance):
    """A `SeparableCovariance` with a mean, and with each factor-analytic mode's parts.

    Attributes
    ----------
    loadings, variances
        An entry for each mode. A factor-analytic mode's covariance is ``loadings @ loadings.T +
        diag(variances)``; other modes have None for both.
    beta
        The coefficients of the mean.
    fitted
        The estimated mean of each cell.
    log_likelihood
        The log likelihood at the estimate.
    """

    loadings: Sequence[np.ndarray | xr.DataArray | None]
    variances: Sequence[np.ndarray | xr.DataArray | None]
    beta: pd.Series
    fitted: np.ndarray | xr.DataArray
    log_likelihood: float


def separable_factor_mle(
    Y: ArrayLike,
    ranks: Mapping[Any, int | str] | Sequence[int | str],
    *,
    mean: str | ArrayLike | None = "1",
) -> SeparableFactorEstimate:
    """The maximum likelihood estimate of `pmw.models.separable_factor`, for a complete array.

    A factor model's likelihood can have several local maxima; this is the one that block ascent
    reaches from independent errors. Raises ValueError if the likelihood diverges.

    Parameters
    ----------
    Y
        An array, data frame or DataArray with no missing cell.
    ranks
        For each mode, its number of factors, or "diagonal", "unstructured", "ar1" or "identity". In
        a dict by dimension, modes that are left out have the identity.
    mean
        A formula in Y's coordinates; an array of Y's shape with covariates along one more
        dimension; or None for zero.

    Returns
    -------
    SeparableFactorEstimate
        A `SeparableCovariance` that also has `loadings`, `variances`, `beta`, `fitted` and
        `log_likelihood`.
    """
    array = prepare_separable(Y, ranks, mean)
    require_complete("`Y`", array.values)
    try:
        fit = maximise(array, array.modes, design_of(array))
    except DivergenceError as error:
        raise ValueError(
            f"The MLE does not exist for these `ranks`: {error}. Lower a rank, simplify `mean`, or "
            "fit pmw.models.separable_factor, whose posterior always exists."
        ) from None

    values = array.values
    covariances = []
    loadings = []
    variances = []
    for axis, mode in enumerate(array.modes):
        covariances.append(with_labels(as_matrix(fit.covariances[axis], mode.size), mode, values))
        is_factor = mode.kind == "factor"
        coords = {mode.dim: values[mode.dim].values}
        dims = mode.dim, mode.factor_dim
        loadings.append(xr.DataArray(fit.loadings[axis], coords, dims) if is_factor else None)
        variances.append(xr.DataArray(fit.variances[axis], coords, mode.dim) if is_factor else None)

    def plain(parts: Sequence[xr.DataArray | None]) -> tuple:
        """Drop the labels unless `Y` had some."""
        return tuple(x if x is None or is_labelled(Y) else x.values for x in parts)

    beta = pd.Series(fit.beta, array.design.names, name="beta")
    (fitted,) = plain([values - fit.errors])
    return SeparableFactorEstimate(
        fit.sigma2,
        plain(covariances),
        plain(loadings),
        plain(variances),
        beta,
        fitted,
        fit.log_likelihood,
    )


def select_ranks(
    Y: ArrayLike,
    *,
    mean: str | ArrayLike | None = "1",
    alpha: float = 0.05,
    bonferroni: bool = True,
) -> pd.DataFrame:
    """Raise each mode's rank until its residuals pass for independent (Fosdick 2013, 2.3.3).

    Parameters
    ----------
    Y
        An array, data frame or DataArray with no missing cell.
    mean
        A formula in Y's coordinates; an array of Y's shape with covariates along one more
        dimension; or None for zero.
    alpha
        The level of a round of tests.
    bonferroni
        Whether each of a round's r tests has level alpha / r. Table 2.1 uses alpha for each.

    Returns
    -------
    pd.DataFrame
        A row for each model, indexed by its ranks; the last, ``table.index[-1]``, is the choice.
        Each mode has the `statistic` of equation 2.16 and, while it is tested, a `critical` value.
    """
    require_probability("alpha", alpha)
    array = prepare_separable(Y, {}, mean)
    require_complete("`Y`", array.values)
    sizes = {mode.dim: mode.size for mode in array.modes}
    design = design_of(array)
    for dim, size in sizes.items():
        if size**2 > array.values.size:
            raise ValueError(
                f"The test of {dim!r} needs {size} cells for each of its {size} levels, but "
                f"`Y` has {array.values.size // size}. Compare ranks on held-out cells instead."
            )

    ranks = dict.fromkeys(sizes, 0)
    tested = list(sizes)
    rows: dict[tuple[int, ...], list[float]] = {}
    while True:
        current = tuple(ranks.values())
        modes = [mode_of_rank(dim, sizes[dim], ranks[dim]) for dim in sizes]
        try:
            fit = maximise(array, modes, design)
        except DivergenceError as error:
            problem = f"The MLE does not exist for the ranks {current}: {error}."
            if not rows:
                raise ValueError(problem) from None
            _log.warning("%s The table stops before them, with %s still rejected.", problem, tested)
            break
        statistics = dict(zip(sizes, _statistics(fit), strict=True))
        level = alpha / len(tested) if bonferroni else alpha
        limits = {dim: stats.chi2.isf(level, sizes[dim] * (sizes[dim] + 1) / 2) for dim in tested}
        critical = [limits.get(dim, np.nan) for dim in sizes]
        rows[current] = [*statistics.values(), *critical]
        tested = [
            dim for dim in tested if statistics[dim] > limits[dim] and ranks[dim] < sizes[dim]
        ]
        if not tested:
            break
        for dim in tested:
            if parameters_saved(sizes[dim], ranks[dim] + 1) > 0:
                ranks[dim] += 1
            else:
                # One more factor would save no parameter, so the mode becomes unstructured.
                ranks[dim] = sizes[dim]
    index = pd.MultiIndex.from_tuples(list(rows), names=list(sizes))
    columns = pd.MultiIndex.from_product([["statistic", "critical"], list(sizes)])
    return pd.DataFrame(list(rows.values()), index, columns)


def design_of(array: SeparableArray) -> ArrayDesign:
    columns = array.design.matrix.tocsc()
    shape = array.values.shape
    return ArrayDesign(
        (columns[:, [p]].toarray().reshape(shape) for p in range(columns.shape[1])), shape
    )


def free_parameters(mode: Mode) -> float:
    """The number of free parameters in a mode's covariance, given that its determinant is one."""
    full = mode.size * (mode.size + 1) / 2
    factor = min(full, full - parameters_saved(mode.size, mode.rank))
    counts = {"unstructured": full, "factor": factor, "diagonal": mode.size, "ar1": 2}
    return counts.get(mode.kind, 1) - 1


def maximise(array: SeparableArray, modes: Sequence[Mode], design: ArrayDesign) -> BlockAscent:
    """Run the block ascent, unless there are too few cells for a maximum to exist."""
    parameters = 1 + design.count + sum(free_parameters(mode) for mode in modes)
    for mode in modes:
        cells = array.values.size // mode.size
        needed = {"unstructured": mode.size, "factor": mode.rank + 1}.get(mode.kind, 1)
        if cells < needed:
            raise DivergenceError(f"{mode.dim!r} has only {cells} cells for each level")
    if parameters > array.values.size:
        raise DivergenceError(
            f"{array.values.size} cells cannot determine {parameters:g} parameters"
        )
    return BlockAscent(array.values.values, modes, design).run(gain=_GAIN)


def _statistics(fit: BlockAscent) -> list[float]:
    """Each mode's likelihood-ratio statistic that its whitened residuals are independent."""
    standard = tucker(fit.whiteners, fit.errors) / np.sqrt(fit.sigma2)
    statistics = []
    for axis, size in enumerate(standard.shape):
        count = standard.size // size
        sample = scatter(standard, axis) / count
        discrepancy = np.trace(sample) - np.linalg.slogdet(sample)[1] - size
        statistics.append(max(count * discrepancy, 0.0))
    return statistics
