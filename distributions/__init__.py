"""Distributions and mean terms that the fast steps recognise in any PyMC model."""

from .array import (
    ArrayNormal,
    IndependentNormal,
    RightHaar,
    RightHaarScale,
    ar1_correlation,
    correlation,
    factor_covariance,
)
from .classes import ProductDirichlet, ProductMultinomial, spike_and_slab, stick_breaking
from .covariance import InverseWishart, MirrorWishart
from .families import Family, IntervalFamily, Survey, register_family
from .low_rank import OrderedNormal, SymmetricOrderedProbit, cp_product, cp_rms
from .network import (
    BinaryRelations,
    BipartiteNormal,
    CensoredBinaryRelations,
    DyadicNormal,
    FixedRankRelations,
    JointColumns,
    OrdinalRelations,
    Relations,
    RowRankedRelations,
    TobitRelations,
    UndirectedNormal,
    eigenmodel,
    multiplicative,
    multiplicative_rms,
    sender_receiver,
)
from .table import anova_sum

__all__ = [
    "ArrayNormal",
    "BinaryRelations",
    "BipartiteNormal",
    "CensoredBinaryRelations",
    "DyadicNormal",
    "Family",
    "FixedRankRelations",
    "IndependentNormal",
    "IntervalFamily",
    "InverseWishart",
    "JointColumns",
    "MirrorWishart",
    "OrderedNormal",
    "OrdinalRelations",
    "ProductDirichlet",
    "ProductMultinomial",
    "Relations",
    "RightHaar",
    "RightHaarScale",
    "RowRankedRelations",
    "Survey",
    "SymmetricOrderedProbit",
    "TobitRelations",
    "UndirectedNormal",
    "anova_sum",
    "ar1_correlation",
    "correlation",
    "cp_product",
    "cp_rms",
    "eigenmodel",
    "factor_covariance",
    "multiplicative",
    "multiplicative_rms",
    "register_family",
    "sender_receiver",
    "spike_and_slab",
    "stick_breaking",
]
