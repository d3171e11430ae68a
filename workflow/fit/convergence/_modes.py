"""Chains that each mix well but sit apart, which no longer run would bring together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.sparse.csgraph import connected_components
from scipy.stats import rankdata

from .._chain_fit import ChainFit
from .._checked_values import Quantities
from ._cures import longer_run

# Two chains are apart on a quantity if the gap between them is both large and sure: so many
# standard deviations within a chain, and so many standard errors.
_LEAST_GAP = 0.5
_LEAST_ERRORS = 7
# Within each chain, that quantity needs the first ESS, and every other one the second. A chain
# that drifts on anything may yet reach the others.
_SURE_ESS = 50
_SETTLED_ESS = 20
_MOST_NAMED = 3


class Modes(NamedTuple):
    """The positions of each mode's chains, and the quantities that differ, the widest first.

    `shortfall` is how many times longer the run must be before no chain drifts on any quantity.
    """

    chains: list[np.ndarray]
    differing: list[str]
    shortfall: float


def find_modes(quantities: Quantities, suspects: Sequence[str]) -> Modes | None:
    """The groups of chains that sit apart on any of the suspects, if there are several."""
    if not suspects or len(quantities[suspects[0]]) < 2:
        return None
    values = np.array([quantities[label] for label in suspects], float)
    # Ranks keep a heavy tail from hiding a gap.
    ranks = rankdata(values.reshape(len(values), -1), axis=1).reshape(values.shape)
    means = ranks.mean(2)
    variances = ranks.var(2) + 1
    distances = np.abs(means[:, :, None] - means[:, None])
    gaps = distances / np.sqrt(_pair_sums(variances) / 2)
    if gaps.max() < _LEAST_GAP:
        return None

    ess = _ess_by_chain(values)
    is_sure = np.minimum(ess[:, :, None], ess[:, None]) >= _SURE_ESS
    errors = np.sqrt(_pair_sums(variances / ess))
    is_apart = (gaps >= _LEAST_GAP) & (distances >= _LEAST_ERRORS * errors)
    count, mode_of = connected_components(~(is_apart & is_sure).any(0), directed=False)
    if count < 2:
        return None
    widths = (gaps * is_apart).max((1, 2))
    differing = [suspects[k] for k in np.argsort(-widths, kind="stable") if widths[k] > 0]
    others = [own for label, own in quantities.items() if label not in suspects]
    least = min(ess.min(), _ess_by_chain(np.array(others, float)).min() if others else np.inf)
    chains = [np.flatnonzero(mode_of == k) for k in range(count)]
    return Modes(chains, differing, _SETTLED_ESS / max(least, 1))


def _pair_sums(by_chain: np.ndarray) -> np.ndarray:
    return by_chain[:, :, None] + by_chain[:, None]


def _ess_by_chain(values: np.ndarray) -> np.ndarray:
    """The bulk ESS of each chain alone, for (quantity, chain, draw) values."""
    import arviz as az

    ranks = rankdata(values, axis=2)
    alone = xr.Dataset({"x": (("chain", "draw", "row", "own"), ranks.transpose(2, 0, 1)[None])})
    with np.errstate(divide="ignore", invalid="ignore"):
        return az.ess(alone, method="bulk").x.values


def describe_modes(
    modes: Modes, quantities: Quantities, posterior: xr.Dataset, chain_fit: ChainFit | None
) -> str:
    """The problem in words: each mode's chains, fit and means, and what to do."""
    # A parameter says more of a mode than one cell does.
    by_kind = sorted(modes.differing, key=lambda label: label.partition("[")[0] not in posterior)
    named = by_kind[:_MOST_NAMED]
    labels = posterior["chain"].values
    groups = modes.chains
    if chain_fit is not None:
        groups = sorted(groups, key=lambda own: -chain_fit.values[own].mean())
    lines = []
    for own in groups:
        facts = [f"{label} = {quantities[label][own].mean():.4g}" for label in named]
        if chain_fit is not None:
            facts.insert(0, f"{chain_fit.name} {chain_fit.values[own].mean():.6g}")
        chains = ", ".join(map(str, labels[own]))
        lines.append(f"{'Chains' if own.size > 1 else 'Chain'} {chains}: {'; '.join(facts)}.")
    if modes.shortfall > 1:
        return (
            f"The chains disagree, and may be in {len(groups)} separate modes. {' '.join(lines)} "
            f"Some still drift, so it takes a longer run to tell. "
            f"{longer_run(posterior, modes.shortfall)}"
        )
    which = "one mode" if chain_fit is None else "the mode that fits best"
    return (
        f"The chains are in {len(groups)} separate modes: each mixes well, but they sit apart on "
        f"{len(modes.differing)} of the quantities checked, so a longer run is unlikely to help. "
        f"{' '.join(lines)} Pooled summaries mix the modes in arbitrary shares. Look at {which} "
        f"with idata.sel(chain={labels[groups[0]].tolist()})."
    )
