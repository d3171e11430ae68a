"""The likelihood of each pair's level at each time, with its latent value integrated out."""

from collections.abc import Iterator

import numpy as np

from ...distributions.families import log_interval
from ..fit import Pointwise, below_diagonal, labels_at
from ._ordered_ties import OrderedTies


def level_likelihood(ordered: OrderedTies) -> Pointwise:
    """The observations are in the order of those of a stack of undirected networks."""
    ties = below_diagonal(ordered.ties.values)
    index = np.nonzero(~np.isnan(ties))
    codes = np.searchsorted(ordered.levels, ties[index])

    def at_draws(chosen: np.ndarray) -> Iterator[np.ndarray]:
        for k, mean in zip(chosen, ordered.means(chosen), strict=True):
            edges = np.concatenate([[-np.inf], ordered.cutpoints[k], [np.inf]])
            yield log_interval(np.array([edges[codes], edges[codes + 1]]) - mean[index])

    return Pointwise("pair", "probability", labels_at(ordered.ties.T, index[::-1]), at_draws)
