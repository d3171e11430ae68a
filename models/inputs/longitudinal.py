"""Symmetric ordinal relations over time and their covariates, checked and ready for a model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...datasets.readers import Account, describe_network
from . import dims
from .covariates import refuse_assumed_zeros
from .design import NetworkDesign
from .labels import Nodes, axis_labels, listed, numbers, require_unique
from .least_squares import require_rank
from .low_rank_array import factor_coords
from .node_formula import formula_terms
from .square import matched_columns, symmetric
from .terms import Covariate

_MOST_LEVELS = 50


@dataclass(frozen=True)
class LongitudinalRelations:
    levels: np.ndarray  # (n, n, T) codes from 0, NaN on the diagonal and where missing
    design: NetworkDesign  # centred on the observed cells
    coords: dict[str, Any]
    account: Account


def prepare_longitudinal(
    Y: ArrayLike,
    dyad: Mapping[str, ArrayLike] | None,
    rank: int,
    *,
    nodes: Any = None,
    formula: str | None = None,
) -> LongitudinalRelations:
    """Check the data of `longitudinal_probit`, code its levels, and align its covariates.

    Parameters
    ----------
    Y
        Nodes x nodes x times, symmetric or with one triangle missing. NaN is missing.
    dyad
        Symmetric covariates by name, each nodes x nodes x times or nodes x nodes; or None.
    rank
        The number of latent factors, from 0.
    nodes, formula
        A table of the nodes, and covariates in its columns, as for `ame`.

    Returns
    -------
    LongitudinalRelations
        The `levels`, coded from 0 with NaN where missing; the `design` of centred covariates; and
        the model's `coords`.
    """
    account = Account.carried_by(Y, dyad, nodes)
    Y = time_last(Y)
    values = numbers("`Y`", Y)
    if values.ndim != 3 or values.shape[0] != values.shape[1] or len(values) < 3:
        raise ValueError(
            f"`Y` must be nodes x nodes x times, with at least 3 nodes, not {values.shape}."
        )
    rows, columns, times = axis_labels(Y, 3)
    for labels in (rows, columns, times):
        if labels is not None:
            require_unique("`Y`", labels)
    values, members = matched_columns(values, rows, columns)
    times = Nodes(values.shape[2], times)
    require_rank(rank, values.shape, least=0)
    values = _undirected("`Y`", values, members)
    seen = ~np.isnan(values)
    levels, codes = np.unique(values[seen], return_inverse=True)
    if np.isinf(levels).any() or not 2 <= len(levels) <= _MOST_LEVELS:
        raise ValueError(
            f"`Y` must have from 2 to {_MOST_LEVELS} finite levels, but has {listed(levels)}."
        )
    account.describe(describe_network(np.moveaxis(values, 2, 0), "undirected"))
    account.tell()
    values[seen] = codes

    by_node = formula_terms(formula, nodes, Y, (members, members), "undirected", account)
    account.tell()
    design = _design(by_node, dyad, values, members, times)

    labels = members.index.to_numpy(), members.index.to_numpy(), times.index.to_numpy()
    coords = dict(zip(dims.PAIRS_BY_TIME, labels, strict=True))
    coords[dims.COEF] = design.names
    # Each cutpoint is named by the level above it.
    are_whole = (levels % 1 == 0).all()
    coords[dims.LEVEL] = levels.astype(int) if are_whole else levels
    coords[dims.CUTPOINT] = coords[dims.LEVEL][1:]
    coords |= factor_coords("`Y`", (), rank)
    coords = {dim: x for dim, x in coords.items() if len(x)}
    return LongitudinalRelations(values, design, coords, account)


def _design(
    by_node: list[Covariate],
    dyad: Mapping[str, ArrayLike] | None,
    values: np.ndarray,
    nodes: Nodes,
    times: Nodes,
) -> NetworkDesign:
    """The checked covariates, centred on the observed cells."""
    if not isinstance(dyad, Mapping | None):
        raise ValueError("`dyad` must be a dict of arrays, such as {'distance': matrix}.")
    seen = ~np.isnan(values)
    named = [(term, term.from_nodes()[..., None]) for term in by_node]
    named += [
        (Covariate(str(name)), _covariate(f"`dyad[{name!r}]`", x, nodes, times, seen))
        for name, x in (dyad or {}).items()
    ]
    # The fit refuses collinear covariates, and the cutpoints act as an intercept in it.
    with_intercept = NetworkDesign.of([(Covariate("cutpoints"), np.ones(1)), *named])
    with_intercept.least_squares_residuals(values)

    centred = []
    for meaning, x in named:
        center = _observed_mean(x, seen)
        centred.append((replace(meaning, center=center), x - center))
    design = NetworkDesign.of(centred)
    design.warn_of_small_units()
    return design


def _observed_mean(covariate: np.ndarray, seen: np.ndarray) -> float:
    return np.broadcast_to(covariate, seen.shape)[seen].mean()


def time_last(array: ArrayLike) -> ArrayLike:
    """A labelled array with time last. Its two modes of nodes are those that share labels."""
    if not isinstance(array, xr.DataArray) or array.ndim != 3:
        return array
    for time in reversed(array.dims):
        first, second = (dim for dim in array.dims if dim != time)
        if set(array[first].values) == set(array[second].values):
            return array.transpose(first, second, time)
    return array


def _undirected(argument: str, values: np.ndarray, nodes: Nodes) -> np.ndarray:
    """The values, made symmetric at each time and with NaN on the diagonal."""
    values[np.diag_indices(len(values))] = np.nan
    by_time = symmetric(argument, np.moveaxis(values, 2, 0), nodes)
    return np.ascontiguousarray(np.moveaxis(by_time, 0, 2))


def _covariate(
    argument: str, array: ArrayLike, nodes: Nodes, times: Nodes, seen: np.ndarray
) -> np.ndarray:
    """One covariate in the order of Y, with its mean in the cells where it is missing."""
    refuse_assumed_zeros(argument, array)
    array = time_last(array)
    values = numbers(argument, array)
    if values.ndim not in (2, 3):
        raise ValueError(
            f"{argument} must be nodes x nodes, or nodes x nodes x times, not {values.shape}."
        )
    labels = axis_labels(array, values.ndim)
    axes = zip((nodes, nodes, times), values.shape, labels, strict=False)
    order = [axis.positions(argument, size, own) for axis, size, own in axes]
    values = values[np.ix_(*order)]
    values = _undirected(argument, np.atleast_3d(values), nodes)
    if bad := (~np.isfinite(values) & seen).sum():
        raise ValueError(
            f"{argument} is infinite or missing in {bad // 2} cells where Y is observed."
        )
    return np.where(np.isfinite(values), values, _observed_mean(values, seen))
