"""Posterior predictive checks of an array, from its own distribution in the model."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.graph import ModelGraph
from ...custom_steps.kernels import modes
from ...custom_steps.views import Array, arrays
from .. import _compat
from .._types import Fit
from ..fit import (
    at_draws,
    compare_statistics,
    draw_count,
    has_changed,
    pooled,
    replicated_draws,
    replicates,
    spaced,
    stored_record,
    why_no_replicates,
)
from ._residual_statistics import residual_statistics

_MOST_RESIDUALS = 40
_INFLATED_NOTE = (
    "The covariance has so many parameters that simulated arrays are larger and heavier in the "
    "tails than the data, even if the model is right. A value below its interval is then no sign "
    "of a poor fit. The residuals have no such fault, but need the draws of the missing cells "
    "under this model."
)


def array_checks(
    idata: Fit,
    graph: ModelGraph,
    rv: Variable,
    data: np.ndarray,
    dims: Any,
    rng: np.random.Generator,
) -> xr.Dataset:
    """Statistics of the cells where they are fair, and of a normal array's residuals."""
    if reason := why_no_replicates(graph.model, rv.owner.outputs):
        raise ValueError(reason)
    dims = dims or [f"mode{k}" for k in range(data.ndim)]
    posterior = _compat.posterior(idata)
    chosen = replicated_draws(draw_count(posterior), data.size)

    def of_cells() -> xr.Dataset:
        holes = np.isnan(data)
        drawn = (values for (values,) in replicates(graph, [rv], posterior, chosen, rng))
        return compare_statistics(lambda values: _cell_statistics(values, holes, dims), data, drawn)

    array = next((own for own in arrays(graph) if own.rv is rv), None)
    if array is None:
        return of_cells()
    is_inflated = _is_inflated(graph, array)
    if array.missing is not None and (
        array.missing.name not in posterior or has_changed(idata, stored_record(idata), graph.model)
    ):
        return of_cells().assign_attrs({"note": _INFLATED_NOTE} if is_inflated else {})
    residuals = _residuals(graph, array, data, posterior, min(len(chosen), _MOST_RESIDUALS))
    of_residuals = _residual_checks(array, residuals, np.isnan(data), dims, len(chosen), rng)
    if is_inflated:
        return of_residuals
    return xr.concat([of_cells(), of_residuals.drop_sel(statistic="residual spread")], "statistic")


def _cell_statistics(
    values: np.ndarray, holes: np.ndarray, dims: Sequence[str]
) -> dict[str, float]:
    """The spread, the tails, and the differences between neighbours along each mode."""
    errors = np.ma.array(values, mask=holes) - values[~holes].mean()
    found = {"spread": errors.std(), "kurtosis": (errors**4).mean() / errors.var() ** 2}
    for k, dim in enumerate(dims):
        if holes.shape[k] > 1:
            rows = errors.swapaxes(0, k).reshape(holes.shape[k], -1)
            found[f"change along {dim}"] = np.ma.sqrt(((rows[1:] - rows[:-1]) ** 2).mean())
    return {name: float(np.ma.filled(value, np.nan)) for name, value in found.items()}


def _is_inflated(graph: ModelGraph, array: Array) -> bool:
    """Whether arrays simulated from the posterior are larger than the data under a right model.

    The uncertainty in q parameters of the covariance raises the simulated variance of N cells by
    a share of about 2 q / N, and chance alone moves it by about 2 / sqrt(N).
    """
    parameters = 0
    for rv in array.spread_parents:
        shape = graph.value_shape(rv)
        is_square = len(shape) == 2 and shape[0] == shape[1]
        parameters += math.comb(shape[0] + 1, 2) if is_square else math.prod(shape)
    return parameters > 1.5 * math.sqrt(array.count)


def _residuals(
    graph: ModelGraph, array: Array, data: np.ndarray, posterior: xr.Dataset, count: int
) -> Iterator[np.ndarray]:
    """For each of `count` draws, the data less that draw's mean, whitened by its covariance."""
    chosen = spaced(draw_count(posterior), count)
    means, variances, *covariances = (
        iter([None] * len(chosen)) if x is None else at_draws(graph, x, posterior, chosen)
        for x in (array.mean_expression, array.sigma2_expression, *array.covariances)
    )
    cells = np.nan_to_num(data)
    for k, mean, sigma2, *own in zip(chosen, means, variances, *covariances, strict=True):
        if array.missing is not None:
            cells[array.holes] = pooled(posterior[array.missing.name])[k]
        roots = [None if x is None else modes.whitener(np.asarray(x, float)) for x in own]
        yield modes.tucker(roots, cells - mean) / np.sqrt(np.asarray(sigma2))


def _residual_checks(
    array: Array,
    residuals: Iterator[np.ndarray],
    holes: np.ndarray,
    dims: Sequence[str],
    count: int,
    rng: np.random.Generator,
) -> xr.Dataset:
    """The posterior median of each statistic of the residuals, beside its values for white noise.

    Under a right model, the residuals of a posterior draw are white noise however uncertain the
    covariance is, since the draw is distributed as the truth is.
    """
    has_covariance = any(covariance is not None for covariance in array.covariances)

    def statistics(values: np.ndarray) -> dict[str, float]:
        return residual_statistics(values, holes, dims, separability=has_covariance)

    by_draw = list(map(statistics, residuals))
    noise = [list(statistics(rng.standard_normal(holes.shape)).values()) for _ in range(count)]
    return xr.Dataset(
        {
            "observed": ("statistic", np.median([list(own.values()) for own in by_draw], axis=0)),
            "replicated": (("replicate", "statistic"), noise),
        },
        {"statistic": list(by_draw[0])},
    )
