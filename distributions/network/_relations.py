"""Observed relations as a constraint Z in S(Y) on latent ones (Fosdick 2013, section 4.2).

The probability is one if Z lies in the set, and zero otherwise. NaN or masked cells leave Z free,
and so does the diagonal unless Z is a `BipartiteNormal`. Leading axes are repeated networks.
"""

from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.utils import normalize_size_param
from scipy import stats

from .._observed import observed_array, observed_network, on_diagonal
from .._symbolic import batch_shape
from ._undirected_normal import BipartiteNormalRV, UndirectedNormalRV


class RelationsRV(SymbolicRandomVariable):
    """Its parameters are Z and whatever else the family needs."""

    extended_signature = "[size],(n,m)->(n,m)"
    family: ClassVar[str]
    values: ClassVar[str] = "numbers"  # what the data may hold
    is_bipartite: bool

    @classmethod
    def rv_op(cls, *params: Any, size: Any = None, rng: Any = None) -> TensorVariable:
        size = normalize_size_param(size)
        latent, *others = map(pt.as_tensor, params)
        is_bipartite = latent.owner is not None and isinstance(latent.owner.op, BipartiteNormalRV)
        ties = cls.observe(latent, *others).astype("float64")
        ties = ties if is_bipartite else pt.switch(on_diagonal(latent), np.nan, ties)
        if batch := batch_shape(size, [latent], [2]):
            ties = pt.broadcast_to(ties, (*batch, latent.shape[-2], latent.shape[-1]))
        op = cls(inputs=[size, latent, *others], outputs=[ties])
        op.is_bipartite = is_bipartite
        return op(size, latent, *others)

    @staticmethod
    def observe(latent: Any, *others: Any) -> TensorVariable:
        raise NotImplementedError

    @classmethod
    def allows(cls, ties: Any, latent: Any, *others: Any) -> TensorVariable:
        return (pt.eq(ties, cls.observe(latent, *others)) | pt.isnan(ties)).all((-2, -1))

    @staticmethod
    def is_valid(ties: np.ndarray) -> np.ndarray:
        return np.isfinite(ties)

    @staticmethod
    def feasible_point(ties: np.ndarray) -> np.ndarray:
        """A Z that these ties allow, with anything in their missing cells."""
        raise NotImplementedError


@_support_point.register(RelationsRV)
def _observed_relations(op: RelationsRV, rv: Any, size: Any, *params: Any) -> TensorVariable:
    return op.rv_op(*params, size=size)


@_logprob.register(RelationsRV)
def _constraint_logp(op: RelationsRV, values: Any, size: Any, *params: Any, **kwargs: Any) -> Any:
    (ties,) = values
    ties = ties if op.is_bipartite else pt.switch(on_diagonal(ties), np.nan, ties)
    return pt.switch(op.allows(ties, *params), np.float64(0), -np.inf)


def _require_lower_triangle(name: str, ties: np.ndarray) -> None:
    """The steps read only that triangle, so the other may say nothing more."""
    is_same = np.isclose(ties, ties.swapaxes(-1, -2), rtol=1e-9, atol=0)
    if np.triu(~is_same & ~np.isnan(ties), 1).any():
        raise ValueError(
            f"{name}: an undirected network's `observed` must repeat below the diagonal each tie "
            "that it has above. `np.fmax(Y, Y.T)` fills one triangle from the other."
        )


class Relations(Distribution):
    rv_type: type[RelationsRV]
    # Whether the distribution is conditional on the data's own values or holes.
    _takes_template: ClassVar[bool] = False

    def __new__(
        cls, name: str, latent: TensorVariable, *others: Any, observed: Any = None, **kwargs: Any
    ) -> TensorVariable:
        if kwargs.get("total_size") is not None:
            raise ValueError(f"{name}: a constraint cannot be scaled by `total_size`.")
        if observed is None and cls._takes_template:
            raise ValueError(f"{name}: ranks need `observed`, whose values and holes they keep.")
        if observed is not None:
            is_bipartite = isinstance(getattr(latent.owner, "op", None), BipartiteNormalRV)
            observed = (observed_array if is_bipartite else observed_network)(name, observed)
            ties = observed.eval(mode="FAST_COMPILE").astype(float)
            ties = ties if is_bipartite else observed_network(name, ties).data
            if not cls.rv_type.is_valid(ties[~np.isnan(ties)]).all():
                raise ValueError(
                    f"{name}: `observed` must hold {cls.rv_type.values} or NaN off the diagonal."
                )
            if isinstance(getattr(latent.owner, "op", None), UndirectedNormalRV):
                _require_lower_triangle(name, ties)
            # Not an `initval`: models that have one cannot be passed to pm.do or pm.observe.
            latent.tag.feasible_point = np.where(
                np.isnan(ties), 0, cls.rv_type.feasible_point(ties)
            )
            kwargs |= {"template": ties} if cls._takes_template else {}
        return super().__new__(cls, name, latent, *others, observed=observed, **kwargs)

    @classmethod
    def dist(cls, latent: Any, **kwargs: Any) -> TensorVariable:
        template = [kwargs.pop("template")] if cls._takes_template else []
        return super().dist([latent, *template], **kwargs)


class BinaryRelationsRV(RelationsRV):
    name = "binary_relations"
    family = "binary"
    values = "0, 1"
    _print_name = ("BinaryRelations", "\\operatorname{BinaryRelations}")

    @staticmethod
    def observe(latent: Any, *others: Any) -> TensorVariable:
        return latent > 0

    @staticmethod
    def is_valid(ties: np.ndarray) -> np.ndarray:
        return np.isin(ties, (0, 1))

    @staticmethod
    def feasible_point(ties: np.ndarray) -> np.ndarray:
        return ties - 0.5


class BinaryRelations(Relations):
    """Ties ``Y[i, j] = 1`` where ``Z[i, j] > 0``, and 0 elsewhere.

    The probability is one if every observed tie agrees with the sign of Z, and zero otherwise.
    The diagonal and NaN or masked cells leave Z free.

    Parameters
    ----------
    latent
        Z: a `DyadicNormal`, `UndirectedNormal` or `BipartiteNormal`.
    """

    rv_type = BinaryRelationsRV
    rv_op = BinaryRelationsRV.rv_op


class TobitRelationsRV(RelationsRV):
    name = "tobit_relations"
    family = "tobit"
    values = "numbers from 0"
    _print_name = ("TobitRelations", "\\operatorname{TobitRelations}")

    @staticmethod
    def observe(latent: Any, *others: Any) -> TensorVariable:
        return pt.maximum(latent, 0)

    @staticmethod
    def is_valid(ties: np.ndarray) -> np.ndarray:
        return np.isfinite(ties) & (ties >= 0)

    @staticmethod
    def feasible_point(ties: np.ndarray) -> np.ndarray:
        return np.where(ties > 0, ties, -(np.nanstd(ties) or 1))


class TobitRelations(Relations):
    """Ties ``Y = max(Z, 0)``. A positive tie fixes its cell of Z, and a zero bounds it."""

    rv_type = TobitRelationsRV
    rv_op = TobitRelationsRV.rv_op


def rank_in_rows(latent: Any, present: Any) -> TensorVariable:
    """From 0 for the smallest. Absent cells come last."""
    return pt.argsort(pt.argsort(pt.switch(present, latent, np.inf), -1), -1)


def rows_agree(ties: Any, latent: Any) -> TensorVariable:
    """Whether, in every row, a larger tie has the larger latent value."""
    order = pt.argsort(pt.switch(pt.isnan(ties), np.inf, latent), -1)
    ascending = pt.take_along_axis(pt.broadcast_to(ties, order.shape), order, -1)
    return ~(ascending[..., 1:] < ascending[..., :-1]).any((-2, -1))


def _normal_scores(rows: np.ndarray) -> np.ndarray:
    ranks = stats.rankdata(np.nan_to_num(rows, nan=np.inf), axis=-1)
    ranks[np.isnan(rows)] = np.nan
    return stats.norm.ppf(ranks / (1 + (~np.isnan(rows)).sum(-1, keepdims=True)))


class RowRankedRelationsRV(RelationsRV):
    name = "row_ranked_relations"
    family = "row_ranked"
    extended_signature = "[size],(n,m),(n,m)->(n,m)"
    _print_name = ("RowRankedRelations", "\\operatorname{RowRankedRelations}")

    @staticmethod
    def observe(latent: Any, *others: Any) -> TensorVariable:
        (template,) = others
        ranks = rank_in_rows(latent, ~pt.isnan(template))
        return pt.take_along_axis(pt.broadcast_to(pt.sort(template, -1), ranks.shape), ranks, -1)

    @classmethod
    def allows(cls, ties: Any, latent: Any, *others: Any) -> TensorVariable:
        return rows_agree(ties, latent)

    @staticmethod
    def feasible_point(ties: np.ndarray) -> np.ndarray:
        return _normal_scores(ties)


class RowRankedRelations(Relations):
    """Ties that give only the order of Z within each row.

    A predicted network hands out each row's observed values in the order of a new Z.
    """

    rv_type = RowRankedRelationsRV
    rv_op = RowRankedRelationsRV.rv_op
    _takes_template = True


def _one_row(matrix: Any) -> Any:
    return matrix.reshape((*tuple(matrix.shape)[:-2], 1, -1))


class OrdinalRelationsRV(RowRankedRelationsRV):
    name = "ordinal_relations"
    family = "ordinal"
    _print_name = ("OrdinalRelations", "\\operatorname{OrdinalRelations}")

    @staticmethod
    def observe(latent: Any, *others: Any) -> TensorVariable:
        return RowRankedRelationsRV.observe(_one_row(latent), _one_row(others[0])).reshape(
            latent.shape
        )

    @classmethod
    def allows(cls, ties: Any, latent: Any, *others: Any) -> TensorVariable:
        return rows_agree(_one_row(ties), _one_row(latent))

    @staticmethod
    def feasible_point(ties: np.ndarray) -> np.ndarray:
        return _normal_scores(_one_row(ties)).reshape(ties.shape)


class OrdinalRelations(Relations):
    """Ties that give only the order of Z within each network: the rank likelihood.

    A predicted network hands out the observed values in the order of a new Z.
    """

    rv_type = OrdinalRelationsRV
    rv_op = OrdinalRelationsRV.rv_op
    _takes_template = True
