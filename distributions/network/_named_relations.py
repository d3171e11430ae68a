"""`Relations` of each of the library's families, under a name of its own."""

from typing import Any

from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable

from ..families import FAMILIES
from ._relations import Relations, RelationsRV


class _OfLatent(Relations):
    @classmethod
    def dist(cls, latent: TensorVariable, **kwargs: Any) -> TensorVariable:  # type: ignore[override]
        return super().dist(latent, **kwargs)


class _Nominations(Relations):
    @classmethod
    def dist(cls, latent: TensorVariable, limit: ArrayLike, **kwargs: Any) -> TensorVariable:  # type: ignore[override]
        return super().dist(latent, limit, **kwargs)


class BinaryRelationsRV(RelationsRV):
    family = FAMILIES["binary"]


class BinaryRelations(_OfLatent):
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
    family = FAMILIES["tobit"]


class TobitRelations(_OfLatent):
    """Ties ``Y = max(Z, 0)``. A positive tie fixes its cell of Z, and a zero bounds it.

    Parameters
    ----------
    latent
        Z: a `DyadicNormal`, `UndirectedNormal` or `BipartiteNormal`.
    """

    rv_type = TobitRelationsRV
    rv_op = TobitRelationsRV.rv_op


class OrdinalRelationsRV(RelationsRV):
    family = FAMILIES["ordinal"]


class OrdinalRelations(_OfLatent):
    """Ties that give only the order of Z within each network: the rank likelihood.

    A predicted network hands out the observed values in the order of a new Z.

    Parameters
    ----------
    latent
        Z: a `DyadicNormal`, `UndirectedNormal` or `BipartiteNormal`.
    """

    rv_type = OrdinalRelationsRV
    rv_op = OrdinalRelationsRV.rv_op


class RowRankedRelationsRV(RelationsRV):
    family = FAMILIES["row_ranked"]


class RowRankedRelations(_OfLatent):
    """Ties that give only the order of Z within each row.

    A predicted network hands out each row's observed values in the order of a new Z.

    Parameters
    ----------
    latent
        Z: a `DyadicNormal` or a `BipartiteNormal`.
    """

    rv_type = RowRankedRelationsRV
    rv_op = RowRankedRelationsRV.rv_op


class FixedRankRelationsRV(RelationsRV):
    family = FAMILIES["fixed_rank"]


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


class CensoredBinaryRelationsRV(RelationsRV):
    family = FAMILIES["censored_binary"]


class CensoredBinaryRelations(_Nominations):
    """Nominations without ranks: 1 for each of a node's largest positive Z, up to its limit.

    Parameters
    ----------
    latent
        Z: a `DyadicNormal` or a `BipartiteNormal`.
    limit
        The most nominations: one number, or one for each sender.
    """

    rv_type = CensoredBinaryRelationsRV
    rv_op = CensoredBinaryRelationsRV.rv_op
