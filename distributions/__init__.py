"""Distributions and mean terms that the fast steps recognise in any PyMC model."""

from pymc_multiway.distributions._dyadic_normal import DyadicNormal
from pymc_multiway.distributions._inverse_wishart import InverseWishart
from pymc_multiway.distributions._network_terms import (
    multiplicative,
    multiplicative_rms,
    sender_receiver,
)
from pymc_multiway.distributions._relations import BinaryRelations

__all__ = [
    "BinaryRelations",
    "DyadicNormal",
    "InverseWishart",
    "multiplicative",
    "multiplicative_rms",
    "sender_receiver",
]
