"""Families of surveys that limit how many ties a node may name (Fosdick 2013, 3.17).

A node names its largest positive latent relations, up to its limit. A missing cell stands for
someone whom it could not name.
"""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import stats

from ._family import STRUCTURES, Survey
from ._ranks import RankedFamily, rank_in_rows, rows_agree, values_by_rank
from ._value_checks import observed_values, require_strengths, require_zeros_and_ones


def _has_room(ties: np.ndarray, limit: np.ndarray | None) -> np.ndarray:
    """Whether each sender could have named one more, as a column."""
    assert limit is not None
    return (ties > 0).sum(-1, keepdims=True) < limit[:, None]


class FixedRank(RankedFamily):
    """y ranks the nominations, with the largest number for the strongest, and is 0 elsewhere."""

    name = "fixed_rank"
    values = "numbers from 0"
    structures = STRUCTURES - {"undirected"}
    moves = frozenset({"scale", "shift_rows"})
    has_origin = True
    has_limit = True
    ranked_axes = (-1,)

    def is_valid(self, ties: np.ndarray) -> np.ndarray:
        return np.isfinite(ties) & (ties >= 0)

    def require_informative(self, ties: np.ndarray) -> None:
        require_strengths(observed_values(ties), self.name)

    def observe(self, latent: TensorVariable, survey: Survey) -> TensorVariable:
        is_missing = pt.isnan(survey.template)
        places = rank_in_rows(-latent, ~is_missing)
        ranks = pt.maximum(pt.shape_padright(survey.limit) - places, 0)
        return pt.switch(is_missing, np.nan, ranks * (latent > 0))

    def allows(
        self, ties: TensorVariable, latent: TensorVariable, survey: Survey
    ) -> TensorVariable:
        named = (ties > 0).sum(-1, keepdims=True)
        limit = pt.shape_padright(survey.limit)
        is_unfounded = (ties > 0) & (latent <= 0)
        is_overlooked = pt.eq(ties, 0) & (latent > 0) & (named < limit)
        is_wrong = is_unfounded | is_overlooked | (named > limit)
        return rows_agree(ties, latent) & ~is_wrong.any((-2, -1))

    def constraint(
        self, ties: np.ndarray, limit: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        # A sender at its limit may like others too, so their zeros have no sign.
        is_negative = (ties == 0) & _has_room(ties, limit)
        return np.where(ties > 0, 0, -np.inf), np.where(is_negative, 0, np.inf)

    def feasible_point(self, ties: np.ndarray) -> np.ndarray:
        levels = stats.rankdata(np.nan_to_num(ties), "dense", axis=-1)
        return np.where(ties > 0, levels / levels.max(-1, keepdims=True), -0.5)

    def simulate(
        self, latent: np.ndarray, ties: np.ndarray, limit: np.ndarray | None
    ) -> np.ndarray:
        """As in the model, a node cannot name those whose tie is missing, unless all are."""
        assert limit is not None
        holes = np.isnan(ties)
        rivals = np.where(holes & ~holes.all(-1, keepdims=True), -np.inf, latent)
        places = np.argsort(np.argsort(-rivals, -1), -1)
        return np.maximum(limit[:, None] - places, 0) * (rivals > 0)

    def fill(self, latent: np.ndarray, ties: np.ndarray, limit: np.ndarray | None) -> np.ndarray:
        """A missing nomination competes with those that were made."""
        beside = values_by_rank(ties, latent)
        is_added = _has_room(ties, limit) & (latent > 0)
        in_empty_row = self.simulate(latent, ties, limit)
        return np.where(np.isnan(beside), in_empty_row, np.maximum(beside, is_added))


class CensoredBinary(FixedRank):
    """y = 1 for a nomination, and 0 elsewhere."""

    name = "censored_binary"
    values = "0, 1"

    def is_valid(self, ties: np.ndarray) -> np.ndarray:
        return np.isin(ties, (0, 1))

    def require_informative(self, ties: np.ndarray) -> None:
        require_zeros_and_ones(observed_values(ties), self.name)

    def observe(self, latent: TensorVariable, survey: Survey) -> TensorVariable:
        ranks = super().observe(latent, survey)
        return pt.switch(ranks > 0, 1.0, ranks)

    def simulate(
        self, latent: np.ndarray, ties: np.ndarray, limit: np.ndarray | None
    ) -> np.ndarray:
        return super().simulate(latent, ties, limit) > 0
