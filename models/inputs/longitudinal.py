"""Symmetric ordinal relations over time and their covariates, checked and ready for a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from . import dims
from .design import NetworkDesign
from .labels import Nodes, axis_labels, listed, numbers, require_unique
from .least_squares import require_rank
from .low_rank_array import factor_coords
from .square import matched_columns, symmetric

_MOST_LEVELS = 50


@dataclass(frozen=True)
class LongitudinalRelations:
    levels: np.ndarray  # (n, n, T) codes from 0, NaN on the diagonal and where missing
    design: NetworkDesign  # centred on the observed cells
    coords: dict[str, Any]


def prepare_longitudinal(Y: Any, dyad: Any, rank: int) -> LongitudinalRelations:
    Y = _time_last(Y)
    values = numbers("`Y`", Y)
    if values.ndim != 3 or values.shape[0] != values.shape[1] or len(values) < 3:
        raise ValueError(
            f"`Y` must be nodes x nodes x times, with at least 3 nodes, not {values.shape}."
        )
    rows, columns, times = axis_labels(Y, 3)
    for labels in (rows, columns, times):
        if labels is not None:
            require_unique("`Y`", labels)
    values, nodes = matched_columns(values, rows, columns)
    times = Nodes(values.shape[2], times)
    require_rank(rank, values.shape, least=0)
    values = _undirected("`Y`", values, nodes)
    seen = ~np.isnan(values)
    levels, codes = np.unique(values[seen], return_inverse=True)
    if np.isinf(levels).any() or not 2 <= len(levels) <= _MOST_LEVELS:
        raise ValueError(
            f"`Y` must have from 2 to {_MOST_LEVELS} finite levels, but has {listed(levels)}."
        )
    values[seen] = codes

    if not isinstance(dyad, Mapping | None):
        raise ValueError("`dyad` must be a dict of arrays, such as {'distance': matrix}.")
    named = {
        str(name): _covariate(f"`dyad[{name!r}]`", x, nodes, times, seen)
        for name, x in (dyad or {}).items()
    }
    NetworkDesign(["cutpoints", *named], [np.ones(1), *named.values()]).least_squares_residuals(
        values
    )
    design = NetworkDesign(
        list(named), [x - np.broadcast_to(x, seen.shape)[seen].mean() for x in named.values()]
    )
    design.warn_of_small_units()

    labels = nodes.index.to_numpy(), nodes.index.to_numpy(), times.index.to_numpy()
    above = levels[1:].astype(int) if (levels % 1 == 0).all() else levels[1:]
    coords = dict(zip(dims.PAIRS_BY_TIME, labels, strict=True))
    coords |= {dims.COEF: design.names, dims.CUTPOINT: above, **factor_coords("`Y`", (), rank)}
    return LongitudinalRelations(values, design, {dim: x for dim, x in coords.items() if len(x)})


def _time_last(array: Any) -> Any:
    """A labelled array's two modes of nodes are those that share their labels."""
    if not isinstance(array, xr.DataArray) or array.ndim != 3:
        return array
    for time in reversed(array.dims):
        first, second = (dim for dim in array.dims if dim != time)
        if set(array[first].values) == set(array[second].values):
            return array.transpose(first, second, time)
    return array


def _undirected(argument: str, values: np.ndarray, nodes: Nodes) -> np.ndarray:
    """Symmetric at each time, with no diagonal."""
    values[np.diag_indices(len(values))] = np.nan
    return np.ascontiguousarray(
        np.moveaxis(symmetric(argument, np.moveaxis(values, 2, 0), nodes), 0, 2)
    )


def _covariate(
    argument: str, array: Any, nodes: Nodes, times: Nodes, seen: np.ndarray
) -> np.ndarray:
    array = _time_last(array)
    values = numbers(argument, array)
    if values.ndim not in (2, 3):
        raise ValueError(
            f"{argument} must be nodes x nodes, or nodes x nodes x times, not {values.shape}."
        )
    labels = axis_labels(array, values.ndim)
    axes = zip((nodes, nodes, times), values.shape, labels, strict=False)
    values = values[np.ix_(*(axis.positions(argument, size, own) for axis, size, own in axes))]
    values = _undirected(argument, np.atleast_3d(values), nodes)
    if bad := (~np.isfinite(values) & seen).sum():
        raise ValueError(
            f"{argument} is infinite or missing in {bad // 2} cells where Y is observed."
        )
    return np.where(np.isfinite(values), values, np.broadcast_to(values, seen.shape)[seen].mean())
