"""The log density of hidden ties at each draw of a fit to the others.

`bounds` has the lower and the upper bound that each tie, hidden or not, puts on its own Z.
"""

import math
from collections.abc import Iterator
from copy import copy

import numpy as np

from ...distributions.families import log_interval, log_interval_pair
from ._likelihood import _log_slopes
from ._record import NetworkDraws


def interval_log_densities(
    draws: NetworkDraws,
    truth: np.ndarray,
    bounds: np.ndarray,
    is_held: np.ndarray,
    chosen: np.ndarray,
) -> Iterator[np.ndarray]:
    """Each hidden tie given its reverse, if the fit has seen that, with Z integrated out."""
    own = bounds[:, is_held]
    is_exact = own[0] == own[1]
    whole = copy(draws)
    whole.ties = draws.ties.copy(data=truth)
    log_jacobian = -_log_slopes(whole, bounds[0], bounds[0] == bounds[1])[is_held]
    is_directed = draws.structure == "directed"
    if is_directed:
        seen = np.array(draws.family.constraint(draws.ties.values, draws.limit))
        reverse = seen.swapaxes(-1, -2)[:, is_held]
    spread = zip(draws.spread("rho")[chosen], draws.spread("sigma2")[chosen], strict=True)
    for mean, (rho, sigma2) in zip(draws.means(chosen), spread, strict=True):
        deviation = math.sqrt(sigma2)
        first = (own - mean[is_held]) / deviation
        if is_directed:
            second = (reverse - mean.swapaxes(-1, -2)[is_held]) / deviation
            logs = log_interval_pair(first, second, rho) - log_interval(second)
        else:
            logs = log_interval(first)
        yield logs - is_exact * math.log(deviation) + log_jacobian


def rank_log_probabilities(
    draws: NetworkDraws,
    relations: np.ndarray,
    truth: np.ndarray,
    bounds: np.ndarray,
    is_held: np.ndarray,
    chosen: np.ndarray,
) -> Iterator[np.ndarray]:
    """That a hidden tie's Z is above those of all weaker seen ties, and below the stronger ones'.

    The mean over draws is the rank likelihood with the tie, divided by that without it.
    `relations` are the draws of Z.
    """
    width = math.prod(truth.shape[axis] for axis in draws.family.ranked_axes)
    neighbours = _Neighbours(*(x.reshape(-1, width) for x in (draws.ties.values, truth, is_held)))
    least, most = bounds[:, is_held]
    spread = zip(draws.spread("rho")[chosen], draws.spread("sigma2")[chosen], strict=True)
    for k, mean, (rho, sigma2) in zip(chosen, draws.means(chosen), spread, strict=True):
        below, above = neighbours.around(relations[k].reshape(-1, width))
        between = np.array([np.maximum(below, least), np.minimum(above, most)])
        if draws.structure == "directed":
            mean = mean + rho * (relations[k] - mean).swapaxes(-1, -2)
        yield log_interval((between - mean[is_held]) / math.sqrt(sigma2 * (1 - rho**2)))


class _Neighbours:
    """Where each hidden tie belongs among the seen ones. A row is a set that is ranked together."""

    def __init__(self, seen: np.ndarray, truth: np.ndarray, is_held: np.ndarray) -> None:
        # The holes come last.
        self._order = np.argsort(seen, axis=1)
        ascending = np.take_along_axis(seen, self._order, 1)
        self._is_hole = np.isnan(ascending)
        self._rows = np.nonzero(is_held)[0]
        by_row = [(x, own[held]) for x, own, held in zip(ascending, truth, is_held, strict=True)]
        self._weaker = np.concatenate([np.searchsorted(x, own, "left") for x, own in by_row])
        self._no_stronger = np.concatenate([np.searchsorted(x, own, "right") for x, own in by_row])

    def around(self, latent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The largest Z of a weaker tie, and the smallest of a stronger one."""
        ordered = np.where(self._is_hole, np.inf, np.take_along_axis(latent, self._order, 1))
        ends = np.full((len(ordered), 1), np.inf)
        largest_so_far = np.maximum.accumulate(np.hstack([-ends, ordered]), axis=1)
        smallest_to_come = np.minimum.accumulate(np.hstack([ordered, ends])[:, ::-1], axis=1)[
            :, ::-1
        ]
        return largest_so_far[self._rows, self._weaker], smallest_to_come[
            self._rows, self._no_stronger
        ]
