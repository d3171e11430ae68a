"""A directed network and its covariates, checked and ready for a model."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_multiway.models.inputs import dims
from pymc_multiway.models.inputs.arguments import require_count
from pymc_multiway.models.inputs.covariates import dyad_covariates, node_covariates, sender_first
from pymc_multiway.models.inputs.design import NetworkDesign
from pymc_multiway.models.inputs.labels import (
    Nodes,
    axis_labels,
    find,
    listed,
    numbers,
    require_unique,
)

_log = logging.getLogger("pymc_multiway")

FAMILIES = ("normal", "binary")


@dataclass(frozen=True)
class PreparedNetwork:
    ties: xr.DataArray  # NaN on the diagonal and where missing
    design: NetworkDesign
    coords: dict[str, Any]
    center: np.ndarray  # the prior mean of beta
    unit: float  # the size of a tie, which scales the prior of beta
    error_unit: float  # the size of what the covariates leave, which scales the variances' priors


def prepare_network(
    Y: Any,
    family: str,
    rank: int,
    dyad: Any,
    sender: Any,
    receiver: Any,
    intercept: bool,
    roles: Sequence[str],
    reciprocity: bool,
) -> PreparedNetwork:
    if family not in FAMILIES:
        raise ValueError(f"`family` must be one of {listed(FAMILIES)}, not {family!r}.")
    ties, nodes = read_ties(Y)
    _check_rank(rank, nodes.count)
    observed = ~np.isnan(ties)
    if family == "binary":
        _check_binary(ties[observed])

    pairs = dyad_covariates(dyad, nodes, observed)
    named = [
        *([("intercept", np.ones((1, 1)))] if intercept else []),
        *((name, x[:, None]) for name, x in node_covariates("sender", sender, nodes).items()),
        *((name, x[None, :]) for name, x in node_covariates("receiver", receiver, nodes).items()),
        *pairs.items(),
    ]
    design = NetworkDesign([name for name, _ in named], [x for _, x in named])
    residuals = design.least_squares_residuals(ties)
    design.warn_of_small_units()

    center, unit, error_unit = np.zeros(len(named)), 1.0, 1.0
    if family == "normal":
        level = ties[observed].mean() if intercept else 0.0
        center[: int(intercept)] = level
        unit, error_unit = _rms(ties[observed] - level), _rms(residuals)
        if error_unit <= 1e-13 * np.abs(ties[observed]).max():
            raise ValueError(
                "`Y` is constant, or its covariates fit it exactly, so there is no error to model."
            )
    if reciprocity:
        _check_directed(ties, family)

    factors = [f"{side}{k + 1}" for side in "uv" for k in range(rank)]
    coords = {
        **dict.fromkeys((dims.NODE, *dims.DYAD), nodes.index.to_numpy()),
        dims.COEF: design.names,
        **dict.fromkeys(dims.ROLES, tuple(roles)),
        **dict.fromkeys(dims.FACTORS, factors),
    }
    coords = {dim: labels for dim, labels in coords.items() if len(labels)}
    labelled = xr.DataArray(ties, {dim: coords[dim] for dim in dims.DYAD}, dims.DYAD)
    return PreparedNetwork(labelled, design, coords, center, unit, error_unit)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def read_ties(Y: Any) -> tuple[np.ndarray, Nodes]:
    Y = sender_first(Y)
    ties = numbers("`Y`", Y)
    if ties.ndim != 2 or ties.shape[0] != ties.shape[1]:
        raise ValueError(
            f"`Y` must be a square matrix with a row and a column for each node, but has shape "
            f"{ties.shape}. If a column holds the labels, make it the index."
        )
    if len(ties) < 3:
        raise ValueError(f"`Y` has {len(ties)} nodes; a network needs at least 3.")

    rows, columns = axis_labels(Y, 2)
    for labels in (rows, columns):
        if labels is not None:
            require_unique("`Y`", labels)
    if rows is not None and columns is not None:
        found = find(rows, columns)
        if (found >= 0).all():
            ties = np.ascontiguousarray(ties[:, found])
        elif isinstance(rows, pd.RangeIndex) and rows.start == 0:
            rows = None
        elif not (isinstance(columns, pd.RangeIndex) and columns.start == 0):
            raise ValueError(
                f"The row and column labels of `Y` differ: {listed(rows[found < 0])} only in rows, "
                f"{listed(columns.delete(found[found >= 0]))} only in columns. Use the same nodes."
            )
    nodes = Nodes(len(ties), columns if rows is None else rows)

    np.fill_diagonal(ties, np.nan)
    if np.isinf(ties).any():
        raise ValueError(f"`Y` has {np.isinf(ties).sum()} infinite values; use NaN if missing.")
    if np.isnan(ties).all():
        raise ValueError("`Y` has no observed ties: every cell off the diagonal is missing.")
    return ties, nodes


def _check_rank(rank: int, nodes: int) -> None:
    require_count("rank", rank, 0)
    if 2 * rank > nodes:
        raise ValueError(
            f"`rank` {rank} is too high for {nodes} nodes: U and V would have more entries than "
            f"the network has cells. Use at most {nodes // 2}."
        )


def _check_binary(values: np.ndarray) -> None:
    if len(others := np.unique(values[(values != 0) & (values != 1)])):
        raise ValueError(
            f"`Y` must hold 0, 1 or NaN for the binary family, but has {listed(others)}. "
            "Dichotomise it, keeping NaN for missing ties, or use family='normal'."
        )
    if not values.any():
        raise ValueError("`Y` has no ties: every observed cell is 0, so there is nothing to fit.")
    if values.all():
        raise ValueError("`Y` has no absent ties: every observed cell is 1. Code them 0, not NaN.")


def _check_directed(ties: np.ndarray, family: str) -> None:
    paired = ~np.isnan(ties + ties.T)
    if not paired.any():
        return
    spread = np.nanstd(ties)
    for kind, gaps in [("symmetric", ties - ties.T), ("skew-symmetric", ties + ties.T)]:
        if np.ptp(gaps[paired]) > 1e-12 * spread or paired.sum() < 6:
            continue
        message = (
            f"`Y` is {kind}, but this model is for directed networks, and rho will run to its "
            "bound. Set one triangle to NaN and use reciprocity=False."
        )
        if family == "normal":
            raise ValueError(message)
        _log.warning(message)
