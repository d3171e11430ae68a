"""Relations from surveys that limit how many ties a node may name (Fosdick 2013, 3.17).

A node names its largest positive latent relations, up to its limit. A missing cell stands for
someone whom it could not name.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution
from pytensor.tensor import TensorVariable
from scipy import stats

from ._relations import (
    BinaryRelationsRV,
    Relations,
    RelationsRV,
    TobitRelationsRV,
    rank_in_rows,
    rows_agree,
)


class FixedRankRelationsRV(RelationsRV):
    name = "fixed_rank_relations"
    family = "fixed_rank"
    values = "numbers from 0"
    extended_signature = "[size],(n,m),(n,m),(n)->(n,m)"
    _print_name = ("FixedRankRelations", "\\operatorname{FixedRankRelations}")
    is_valid = staticmethod(TobitRelationsRV.is_valid)

    @staticmethod
    def observe(latent: Any, *others: Any) -> TensorVariable:
        template, limit = others
        ranks = pt.maximum(limit[..., None] - rank_in_rows(-latent, ~pt.isnan(template)), 0)
        return pt.switch(pt.isnan(template), np.nan, ranks * (latent > 0))

    @classmethod
    def allows(cls, ties: Any, latent: Any, *others: Any) -> TensorVariable:
        named = (ties > 0).sum(-1, keepdims=True)
        limit = others[1][..., None]
        is_wrong = ((ties > 0) & (latent <= 0)) | (pt.eq(ties, 0) & (latent > 0) & (named < limit))
        return rows_agree(ties, latent) & ~(is_wrong | (named > limit)).any((-2, -1))

    @staticmethod
    def feasible_point(ties: np.ndarray) -> np.ndarray:
        levels = stats.rankdata(np.nan_to_num(ties), "dense", axis=-1)
        return np.where(ties > 0, levels / levels.max(-1, keepdims=True), -0.5)


class CensoredBinaryRelationsRV(FixedRankRelationsRV):
    name = "censored_binary_relations"
    family = "censored_binary"
    values = "0, 1"
    _print_name = ("CensoredBinaryRelations", "\\operatorname{CensoredBinaryRelations}")
    is_valid = staticmethod(BinaryRelationsRV.is_valid)

    @staticmethod
    def observe(latent: Any, *others: Any) -> TensorVariable:
        ranks = FixedRankRelationsRV.observe(latent, *others)
        return pt.switch(ranks > 0, 1.0, ranks)


class _Nominations(Relations):
    _takes_template = True

    @classmethod
    def dist(cls, latent: Any, limit: Any, **kwargs: Any) -> TensorVariable:  # type: ignore[override]
        template = kwargs.pop("template")
        limit = np.asarray(limit, dtype=float) * np.ones(template.shape[-2])
        if not ((template > 0).sum(-1) <= limit).all():
            raise ValueError("A row of `observed` has more ties than its `limit`.")
        return Distribution.dist.__func__(cls, [latent, template, limit], **kwargs)


class FixedRankRelations(_Nominations):
    """Ranked nominations: 0 for none, and larger numbers for stronger ties.

    In a predicted network the strongest tie has the value `limit`, and each next one less.

    Parameters
    ----------
    latent
        Z: a `DyadicNormal` or a `BipartiteNormal`.
    limit
        The most nominations: one number, or one for each sender.
    """

    rv_type = FixedRankRelationsRV
    rv_op = FixedRankRelationsRV.rv_op


class CensoredBinaryRelations(_Nominations):
    """Nominations without ranks. It takes what `FixedRankRelations` takes."""

    rv_type = CensoredBinaryRelationsRV
    rv_op = CensoredBinaryRelationsRV.rv_op
