"""What the verdict asks of a table of categories: a few Cramer's V, and each chain's fit."""

import numpy as np
from scipy.special import logsumexp

from ..fit import LOG_LIKELIHOOD, ChainFit, Quantities, chosen_positions, draws_by_chain, spaced
from ._cramers_v import v_in_every_draw
from ._record import ClassDraws

# The pairs are those among the variables that are active for the most rows, and some others.
_MOST_ACTIVE = 5
_AT_RANDOM = 5
_SCOUTING_DRAWS = 100


def checked_pairs(draws: ClassDraws) -> Quantities:
    """Cramer's V at every draw. Most pairs of a wide table have none, so chance alone won't do."""
    activity = np.zeros(len(draws.variables))
    for k in spaced(len(draws), _SCOUTING_DRAWS):
        classes, variables, _ = draws.active_pairs(k)
        np.add.at(activity, variables, draws.weights[k, classes])
    is_chosen = np.zeros(activity.size, bool)
    is_chosen[np.argsort(-activity, kind="stable")[:_MOST_ACTIVE]] = True
    is_chosen[chosen_positions(~is_chosen, _AT_RANDOM)] = True
    chosen = np.flatnonzero(is_chosen)
    values = v_in_every_draw(draws, chosen, chosen)
    names = draws.variables[chosen]
    chains = draws.record.sizes.get("chain", 1)
    return {
        f"cramers_v[{names[i]}, {names[j]}]": values[:, i, j].reshape(chains, -1)
        for i, j in zip(*np.triu_indices(chosen.size, 1), strict=True)
    }


def classes_fit(draws: ClassDraws) -> ChainFit:
    """The log likelihood of the answers, with each row's class summed out."""
    codes = draws.record["codes"].values
    every = np.arange(codes.shape[1])
    # A missing answer reads a spare last category, whose probability is 1.
    categories = np.where(codes >= 0, codes + draws.categories.starts[every], -1)
    chosen = draws_by_chain(draws.record, codes.size * draws.weights.shape[1])

    def log_likelihood(k: int) -> float:
        with np.errstate(divide="ignore"):
            logs = np.pad(np.log(draws.profiles(k, every)), ((0, 0), (0, 1)))
        by_class = np.array([own[categories].sum(1) for own in logs])
        return logsumexp(by_class, axis=0, b=draws.weights[k, :, None]).sum()

    return ChainFit(LOG_LIKELIHOOD, np.mean([list(map(log_likelihood, x)) for x in chosen], axis=1))
