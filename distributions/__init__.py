"""Distributions and mean terms that the fast steps recognise in any PyMC model."""

from pymc_multiway.distributions._anova_sum import anova_sum
from pymc_multiway.distributions._array_normal import ArrayNormal, IndependentNormal
from pymc_multiway.distributions._cp_product import cp_product, cp_rms
from pymc_multiway.distributions._dyadic_normal import DyadicNormal
from pymc_multiway.distributions._inverse_wishart import InverseWishart
from pymc_multiway.distributions._joint_columns import JointColumns
from pymc_multiway.distributions._latent_class import (
    ProductDirichlet,
    ProductMultinomial,
    spike_and_slab,
    stick_breaking,
)
from pymc_multiway.distributions._mirror_wishart import MirrorWishart
from pymc_multiway.distributions._mode_covariances import (
    ar1_correlation,
    correlation,
    factor_covariance,
)
from pymc_multiway.distributions._network_terms import (
    eigenmodel,
    multiplicative,
    multiplicative_rms,
    sender_receiver,
)
from pymc_multiway.distributions._nominations import CensoredBinaryRelations, FixedRankRelations
from pymc_multiway.distributions._ordered import OrderedNormal, SymmetricOrderedProbit
from pymc_multiway.distributions._relations import (
    BinaryRelations,
    OrdinalRelations,
    RowRankedRelations,
    TobitRelations,
)
from pymc_multiway.distributions._right_haar import RightHaar, RightHaarScale
from pymc_multiway.distributions._undirected_normal import BipartiteNormal, UndirectedNormal

__all__ = [
    "ArrayNormal",
    "BinaryRelations",
    "BipartiteNormal",
    "CensoredBinaryRelations",
    "DyadicNormal",
    "FixedRankRelations",
    "IndependentNormal",
    "InverseWishart",
    "JointColumns",
    "MirrorWishart",
    "OrderedNormal",
    "OrdinalRelations",
    "ProductDirichlet",
    "ProductMultinomial",
    "RightHaar",
    "RightHaarScale",
    "RowRankedRelations",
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
    "sender_receiver",
    "spike_and_slab",
    "stick_breaking",
]
