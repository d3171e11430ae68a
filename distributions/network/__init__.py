"""Normal relations between nodes, the ties that show them, and the terms of their mean."""

from ._dyadic_normal import DyadicNormal, DyadicNormalRV
from ._joint_columns import JointColumns, JointColumnsRV
from ._named_relations import (
    BinaryRelations,
    CensoredBinaryRelations,
    FixedRankRelations,
    OrdinalRelations,
    RowRankedRelations,
    TobitRelations,
)
from ._relations import Relations, RelationsRV
from ._terms import eigenmodel, multiplicative, multiplicative_rms, sender_receiver
from ._undirected_normal import (
    BipartiteNormal,
    BipartiteNormalRV,
    LowerTriangle,
    UndirectedNormal,
    UndirectedNormalRV,
)

__all__ = [
    "BinaryRelations",
    "BipartiteNormal",
    "BipartiteNormalRV",
    "CensoredBinaryRelations",
    "DyadicNormal",
    "DyadicNormalRV",
    "FixedRankRelations",
    "JointColumns",
    "JointColumnsRV",
    "LowerTriangle",
    "OrdinalRelations",
    "Relations",
    "RelationsRV",
    "RowRankedRelations",
    "TobitRelations",
    "UndirectedNormal",
    "UndirectedNormalRV",
    "eigenmodel",
    "multiplicative",
    "multiplicative_rms",
    "sender_receiver",
]
