"""What each family of relations asks of the ties, and which terms it cannot identify."""

import logging
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .labels import axis_labels, listed, numbers
from .ties import Ties

_log = logging.getLogger("pymc_multiway")

FAMILIES = ("normal", "binary", "ordinal", "row_ranked", "fixed_rank", "censored_binary", "tobit")
CONTINUOUS = ("normal", "tobit")
NOMINATIONS = ("fixed_rank", "censored_binary")
# The axes along which a constant does not change the ranks.
_RANKED_AXES = {"ordinal": (-2, -1), "row_ranked": (-1,)}


def check_values(ties: Ties, family: str) -> None:
    values = ties.values[~np.isnan(ties.values)]
    if ties.structure == "undirected" and family in ("row_ranked", *NOMINATIONS):
        raise ValueError(
            f"The {family} family compares ties within a sender's row, which an undirected network "
            "does not have. Use 'ordinal' or 'binary'."
        )
    if family in ("binary", "censored_binary"):
        if len(others := np.unique(values[(values != 0) & (values != 1)])):
            raise ValueError(
                f"`Y` must hold 0, 1 or NaN for the {family} family, but has {listed(others)}. "
                "Dichotomise it, keeping NaN for missing ties, or use another family."
            )
        if values.all():
            raise ValueError(
                "`Y` has no absent ties: every observed cell is 1. Code them 0, not NaN."
            )
    if family in ("tobit", "fixed_rank") and (values < 0).any():
        raise ValueError(
            f"`Y` must be 0 for no tie and positive otherwise for the {family} family, but has "
            f"{listed(np.unique(values[values < 0]))}."
        )
    if family in _RANKED_AXES:
        axes = _RANKED_AXES[family]
        if not (np.fmax.reduce(ties.values, axes) > np.fmin.reduce(ties.values, axes)).any():
            raise ValueError(f"`Y` has no two ties that the {family} family could put in order.")
    elif family != "normal" and not values.any():
        raise ValueError("`Y` has no ties: every observed cell is 0, so there is nothing to fit.")


def nomination_limit(ties: Ties, family: str, limit: Any) -> np.ndarray | None:
    """One for each sender."""
    if family not in NOMINATIONS:
        if limit is not None:
            raise ValueError(f"`limit` is for the families {listed(NOMINATIONS)}, not {family!r}.")
        return None
    nodes = ties.senders
    named = (ties.values > 0).sum(-1).reshape(-1, nodes.count).max(0)
    if limit is None:
        _log.warning("`limit` is taken to be %d, the most ties that any node names.", named.max())
        limit = named.max()
    limit = pd.Series(limit) if isinstance(limit, dict) else limit
    values = numbers("`limit`", limit)
    if values.ndim > 1 or not (np.isfinite(values) & (values % 1 == 0) & (values >= 0)).all():
        raise ValueError("`limit` must be one whole number, or one for each sender.")
    if values.ndim:
        labels = axis_labels(limit, 1)[0] if isinstance(limit, pd.Series | xr.DataArray) else None
        values = values[nodes.positions("`limit`", values.size, labels)]
    if (named > values).any():
        raise ValueError(
            f"The nodes {listed(nodes.index[named > values])} name more ties than `limit` allows."
        )
    return values * np.ones(nodes.count)


def identified(
    family: str, covariates: list[tuple[str, np.ndarray]]
) -> list[tuple[str, np.ndarray]]:
    """Covariates less what ranks cannot see. Left in, that part would only slow the mixing."""
    if family not in _RANKED_AXES:
        return covariates
    centred = [(name, x - x.mean(_RANKED_AXES[family], keepdims=True)) for name, x in covariates]
    is_kept = [
        np.abs(x).max() > 1e-12 * np.abs(raw).max()
        for (_, x), (_, raw) in zip(centred, covariates, strict=True)
    ]
    if dropped := [name for (name, _), kept in zip(covariates, is_kept, strict=True) if not kept]:
        _log.warning(
            "The %s family cannot identify %s, which the model leaves out.",
            family,
            listed(dropped, 20),
        )
    return [pair for pair, kept in zip(centred, is_kept, strict=True) if kept]


def check_directed(ties: np.ndarray, family: str) -> None:
    reverse = ties.swapaxes(-1, -2)
    paired = ~np.isnan(ties + reverse)
    if not paired.any():
        return
    spread = np.nanstd(ties)
    for kind, gaps, cure in [
        ("symmetric", ties - reverse, "Pass structure='undirected'."),
        ("skew-symmetric", ties + reverse, "Set one triangle to NaN and use reciprocity=False."),
    ]:
        if np.ptp(gaps[paired]) > 1e-12 * spread or paired.sum() < 6:
            continue
        message = (
            f"`Y` is {kind}, but this model is for directed networks, and rho will run to its "
            f"bound. {cure}"
        )
        if family in CONTINUOUS:
            raise ValueError(message)
        _log.warning(message)
