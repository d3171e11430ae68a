"""Whether aligned components are the same things in all draws and chains."""

from typing import NamedTuple

import numpy as np

from ._alignment import Aligned, consensus

# A draw shows a component if each of its columns has this cosine with the consensus.
_LEAST_COSINE = 0.8
_LEAST_STABILITY = 0.9
_MOST_R_HAT = 1.1
# Two components cancel below the first of these congruences, and are copies above the second.
_CANCELLING = -0.8
_COPYING = 0.95


class Stability(NamedTuple):
    """For each component or class, a score from 0 to 1 and a verdict; and the reasons in words."""

    scores: np.ndarray
    is_stable: np.ndarray
    problems: list[str]


def chains_differ(values: np.ndarray, chains: int) -> np.ndarray:
    """For each item of pooled (draws, entries, items), whether R-hat over its entries is high."""
    by_chain = values.reshape(chains, -1, *values.shape[1:])
    if by_chain.shape[1] < 2:
        return np.zeros(values.shape[2], bool)
    within = by_chain.var(1, ddof=1).mean(0).sum(0)
    # Values that are constant differ only by rounding.
    return values.var(0).sum(0) > _MOST_R_HAT**2 * within + 1e-12


def numbered(noun: str, is_chosen: np.ndarray) -> str:
    """The chosen ones by their numbers from 1, as in "components 1, 3 and 4"."""
    *others, last = map(str, 1 + np.flatnonzero(is_chosen))
    plural = noun + ("es" if noun.endswith("s") else "s")
    return f"{plural} {', '.join(others)} and {last}" if others else f"{noun} {last}"


def component_stability(draws: Aligned, chains: int) -> Stability:
    """A component's score is the share of the draws that show it."""
    pairs = zip(draws.columns, consensus(draws), strict=True)
    cosines = np.array([(own * mean).sum(1) for own, mean in pairs])
    scores = (cosines.min(0) >= _LEAST_COSINE).mean(0)
    is_vague = scores < _LEAST_STABILITY
    is_disputed = np.any([chains_differ(own, chains) for own in draws.columns], axis=0)
    is_stable = ~is_vague & ~is_disputed
    problems = []
    if is_disputed.any():
        problems.append(
            f"The chains disagree on {numbered('component', is_disputed)}, so the loadings mix "
            "different answers. Sample for longer, or fit a lower rank."
        )
    if is_vague.any():
        problems.append(
            f"The draws disagree on {numbered('component', is_vague)}: the data do not fix the "
            "pattern, so do not interpret it. A lower rank may be stable."
        )
    congruences = np.triu(np.median(draws.congruences(), axis=0), 1)
    for pair in np.argwhere((congruences < _CANCELLING) | (congruences > _COPYING)):
        is_stable[pair] = False
        congruence = congruences[*pair]
        relation = "cancel each other" if congruence < 0 else "repeat each other"
        problems.append(
            f"Components {pair[0] + 1} and {pair[1] + 1} are degenerate: they nearly {relation} "
            f"(congruence {congruence:.2f}), so only their sum has a meaning. Fit a lower rank."
        )
    return Stability(scores, is_stable, problems)
