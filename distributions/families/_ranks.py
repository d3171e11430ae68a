"""Families whose ties give only the order of Z: the rank likelihood (Fosdick 2013, 4.2)."""

from typing import TypeVar

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import stats

from ._family import STRUCTURES, Family, Survey

_Matrix = TypeVar("_Matrix", np.ndarray, TensorVariable)


def rank_in_rows(latent: TensorVariable, present: TensorVariable) -> TensorVariable:
    """Each cell's rank within its row, from 0 for the smallest. Absent cells come last."""
    return pt.argsort(pt.argsort(pt.switch(present, latent, np.inf), -1), -1)


def rows_agree(ties: TensorVariable, latent: TensorVariable) -> TensorVariable:
    """Whether, in every row, a larger tie has the larger latent value."""
    order = pt.argsort(pt.switch(pt.isnan(ties), np.inf, latent), -1)
    ascending = pt.take_along_axis(pt.broadcast_to(ties, order.shape), order, -1)
    return ~(ascending[..., 1:] < ascending[..., :-1]).any((-2, -1))


def values_by_rank(ties: np.ndarray, latent: np.ndarray) -> np.ndarray:
    """Each row's observed values, handed out in the order of Z.

    A missing cell takes the value of the observed cell just below it in Z.
    """
    width = ties.shape[-1]
    result = np.full(ties.shape, np.nan)
    rows = (x.reshape(-1, width) for x in (result, latent, ties))
    for row, own, values in zip(*rows, strict=True):
        seen = ~np.isnan(values)
        if seen.any():
            below = np.searchsorted(np.sort(own[seen]), own, "right") - 1
            row[:] = np.sort(values[seen])[np.maximum(below, 0)]
    return result


class RankedFamily(Family):
    """Ties that depend on other cells of Z, so that no tie has a likelihood of its own."""

    is_latent = True
    has_scale = False

    def expected(self, mean: np.ndarray, deviation: float) -> None:
        return None

    def log_likelihood(self, ties: np.ndarray, mean: np.ndarray, deviation: float) -> None:
        return None


class RowRanked(RankedFamily):
    """y has the order of z within each row."""

    name = "row_ranked"
    values = "numbers"
    structures = STRUCTURES - {"undirected"}
    moves = frozenset({"scale", "shift_rows", "stretch"})
    has_origin = False
    has_limit = False
    ranked_axes: tuple[int, ...] = (-1,)

    def _as_rows(self, matrix: _Matrix) -> _Matrix:
        """The matrix with a row for each set of cells that are ranked against each other."""
        return matrix

    def is_valid(self, ties: np.ndarray) -> np.ndarray:
        return np.isfinite(ties)

    def require_informative(self, ties: np.ndarray) -> None:
        largest = np.fmax.reduce(ties, self.ranked_axes)
        least = np.fmin.reduce(ties, self.ranked_axes)
        if not (largest > least).any():
            raise ValueError(f"`Y` has no two ties that the {self.name} family could put in order.")

    def observe(self, latent: TensorVariable, survey: Survey) -> TensorVariable:
        template = self._as_rows(pt.as_tensor(survey.template))
        ranks = rank_in_rows(self._as_rows(latent), ~pt.isnan(template))
        return pt.take_along_axis(pt.broadcast_to(pt.sort(template, -1), ranks.shape), ranks, -1)

    def allows(
        self, ties: TensorVariable, latent: TensorVariable, survey: Survey
    ) -> TensorVariable:
        return rows_agree(self._as_rows(ties), self._as_rows(latent))

    def constraint(
        self, ties: np.ndarray, limit: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        return np.full(ties.shape, -np.inf), np.full(ties.shape, np.inf)

    def feasible_point(self, ties: np.ndarray) -> np.ndarray:
        """The normal scores of the ranks."""
        rows = self._as_rows(ties)
        ranks = stats.rankdata(np.nan_to_num(rows, nan=np.inf), axis=-1)
        ranks[np.isnan(rows)] = np.nan
        counts = (~np.isnan(rows)).sum(-1, keepdims=True)
        return stats.norm.ppf(ranks / (1 + counts)).reshape(ties.shape)

    def simulate(
        self, latent: np.ndarray, ties: np.ndarray, limit: np.ndarray | None
    ) -> np.ndarray:
        return values_by_rank(self._as_rows(ties), self._as_rows(latent)).reshape(latent.shape)

    def fill(self, latent: np.ndarray, ties: np.ndarray, limit: np.ndarray | None) -> np.ndarray:
        return self.simulate(latent, ties, limit)


class Ordinal(RowRanked):
    """y has the order of z within each network."""

    name = "ordinal"
    structures = STRUCTURES
    moves = frozenset({"scale", "stretch"})
    ranked_axes = (-2, -1)

    def _as_rows(self, matrix: _Matrix) -> _Matrix:
        return matrix.reshape((*tuple(matrix.shape)[:-2], 1, -1))

    def observe(self, latent: TensorVariable, survey: Survey) -> TensorVariable:
        return super().observe(latent, survey).reshape(latent.shape)
