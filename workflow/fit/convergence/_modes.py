"""Chains that each mix well but sit apart, which no longer run would bring together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.sparse.csgraph import connected_components
from scipy.stats import rankdata

from .._chain_fit import ChainFit
from .._checked_values import Quantities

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
    """The positions of each mode's chains, and the quantities that differ, the widest first."""

    chains: list[np.ndarray]
    differing: list[str]


def find_modes(quantities: Quantities, suspects: Sequence[str]) -> Modes | None:
    """The separate modes, if the chains sit apart on any of the suspects."""
    chains = len(next(iter(quantities.values())))
    if chains < 2 or not suspects:
        return None
    values = np.array([quantities[label] for label in suspects], float)
    # Ranks keep a heavy tail from hiding a gap.
    ranks = rankdata(values.reshape(len(values), -1), axis=1).reshape(values.shape)
    means = ranks.mean(2)
    variances = ranks.var(2) + 1
    distances = np.abs(means[:, :, None] - means[:, None])
    gaps = distances / np.sqrt(_pair_sums(variances) / 2)
    if gaps.max() < _LEAST_GAP or not _each_chain_has_settled(quantities):
        return None

    ess = _ess_by_chain(values)
    is_sure = np.minimum(ess[:, :, None], ess[:, None]) >= _SURE_ESS
    errors = np.sqrt(_pair_sums(variances / ess))
    is_apart = is_sure & (gaps >= _LEAST_GAP) & (distances >= _LEAST_ERRORS * errors)
    count, mode_of = connected_components(~is_apart.any(0), directed=False)
    if count < 2:
        return None
    widths = (gaps * is_apart).max((1, 2))
    differing = [suspects[k] for k in np.argsort(-widths, kind="stable") if widths[k] > 0]
    return Modes([np.flatnonzero(mode_of == k) for k in range(count)], differing)


def _pair_sums(by_chain: np.ndarray) -> np.ndarray:
    return by_chain[:, :, None] + by_chain[:, None]


def _each_chain_has_settled(quantities: Quantities) -> bool:
    # One at a time, so that the first to drift ends the search.
    return all(_ess_by_chain(x[None]).min() >= _SETTLED_ESS for x in quantities.values())


def _ess_by_chain(values: np.ndarray) -> np.ndarray:
    """The bulk ESS of each chain alone, for (quantity, chain, draw) values."""
    import arviz as az

    ranks = rankdata(values, axis=2)
    alone = xr.Dataset({"x": (("chain", "draw", "row", "own"), ranks.transpose(2, 0, 1)[None])})
    with np.errstate(divide="ignore", invalid="ignore"):
        return az.ess(alone, method="bulk").x.values


def describe_modes(
    modes: Modes,
    parameters: Quantities,
    fitted: Quantities,
    labels: np.ndarray,
    chain_fit: ChainFit | None,
) -> str:
    """The problem in words: each mode's chains, fit and means, and what to do."""
    # A parameter says more of a mode than one cell does.
    named = sorted(modes.differing, key=lambda label: label not in parameters)[:_MOST_NAMED]
    quantities = parameters | fitted
    lines = [
        f"The chains are in {len(modes.chains)} separate modes: each mixes well, but they sit "
        f"apart on {len(modes.differing)} of the quantities checked, so a longer run will not help."
    ]
    groups = modes.chains
    if chain_fit is not None:
        groups = sorted(groups, key=lambda own: -chain_fit.values[own].mean())
    for own in groups:
        facts = [f"{label} = {quantities[label][own].mean():.4g}" for label in named]
        if chain_fit is not None:
            facts.insert(0, f"{chain_fit.name} {chain_fit.values[own].mean():.5g}")
        chains = ", ".join(map(str, labels[own]))
        lines.append(f"{'Chains' if own.size > 1 else 'Chain'} {chains}: {'; '.join(facts)}.")
    which = "one mode" if chain_fit is None else "the mode that fits best"
    lines.append(
        "Pooled summaries mix the modes in arbitrary shares. Look at "
        f"{which} with idata.sel(chain={labels[groups[0]].tolist()})."
    )
    return " ".join(lines)
