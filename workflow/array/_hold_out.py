"""How cross-validation hides and scores an array's cells."""

import math
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from ...custom_steps.kernels import modes
from .. import _compat
from .._types import Fit
from ..fit import HoldOut, Outcome, at_draws, required_draws, spaced

# Integrating the missing cells out costs the cube of their number in each draw.
_MOST_INTEGRATED = 1500
_MOST_WORK = 2 * 10**10
_FEWEST_DRAWS = 100


class CellHoldOut(HoldOut):
    """Any observed cell can be hidden, and is predicted from all the cells that are left."""

    def values(self, outcome: Outcome) -> np.ndarray:
        array = outcome.view
        holes = array.holes if (seen := array.seen()) is None else seen == 0
        return np.where(holes, np.nan, array.values(outcome.graph.initial_point))

    def hide_in_model(self, outcome: Outcome, is_held: np.ndarray) -> None:
        if outcome.view.skips_missing:
            super().hide_in_model(outcome, is_held)
        else:
            # Given a plain array, PyMC makes a free variable of its holes.
            self.observe_again(outcome, np.where(is_held, np.nan, self.values(outcome)))

    def log_densities(
        self,
        idata: Fit,
        outcome: Outcome,
        truth: np.ndarray,
        is_held: np.ndarray,
        chosen: np.ndarray,
    ) -> Iterator[np.ndarray]:
        """Given a draw, the missing cells are jointly normal, and each is scored by its margin."""
        array = outcome.view
        cells = self.values(outcome)
        holes = np.isnan(cells)
        count = int(holes.sum())
        is_correlated = any(own is not None and own.ndim == 2 for own in array.covariances)
        is_joint = is_correlated and 0 < count <= _MOST_INTEGRATED
        if is_joint:
            affordable = max(_MOST_WORK // count**3, _FEWEST_DRAWS)
            chosen = chosen[spaced(len(chosen), min(affordable, len(chosen)))]
        posterior = _compat.posterior(idata)
        by_draw = [
            repeat(None) if x is None else at_draws(outcome.graph, x, posterior, chosen)
            for x in [array.mean_expression, array.sigma2_expression, *array.covariances]
        ]
        cells[holes] = 0
        # Where they are too many for that, each is conditioned on the draws of the others.
        names = [array.missing.name] if is_correlated and count > _MOST_INTEGRATED else []
        drawn = required_draws(posterior, names)
        given_the_rest = _jointly if is_joint else _one_at_a_time
        for k, mean, sigma2, *covariances in zip(chosen, *by_draw, strict=False):
            for own in drawn.values():
                cells[holes] = own[k]
            precisions = list(map(_precision, covariances, array.shape))
            pull = modes.tucker(precisions, cells - mean)[holes]
            shifts, variances = given_the_rest(precisions, np.nonzero(holes), pull)
            errors = (truth[holes] - cells[holes] + shifts)[is_held[holes]]
            variances = np.ravel(sigma2) * variances[is_held[holes]]
            yield -(np.log(2 * math.pi * variances) + errors**2 / variances) / 2


def _precision(covariance: np.ndarray | None, size: int) -> np.ndarray:
    """A matrix, or a vector if it is diagonal."""
    if covariance is None:
        return np.ones(size)
    return np.asarray(modes.precision_of(modes.whitener(covariance)))


def _jointly(
    precisions: list[np.ndarray], index: tuple[np.ndarray, ...], pull: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far these cells are from their means given all the others, and their variances.

    `pull` is their part of the precision matrix times the errors.
    """
    block = np.ones((len(pull), len(pull)))
    for own, levels in zip(precisions, index, strict=True):
        is_same = levels[:, None] == levels
        block *= own[levels] * is_same if own.ndim == 1 else own[np.ix_(levels, levels)]
    root = modes.whitener(block)
    return root.T @ (root @ pull), (root**2).sum(0)


def _one_at_a_time(
    precisions: list[np.ndarray], index: tuple[np.ndarray, ...], pull: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`_jointly`, with each cell given the rest of these as well."""
    diagonals = (own if own.ndim == 1 else own.diagonal() for own in precisions)
    diagonal = np.prod([own[levels] for own, levels in zip(diagonals, index, strict=True)], axis=0)
    return pull / diagonal, 1 / diagonal
