"""CP products, and the ordered probit that has one as its mean."""

from ._cp_product import cp_product, cp_rms
from ._ordered import (
    OrderedNormal,
    OrderedNormalRV,
    SymmetricOrderedProbit,
    SymmetricOrderedProbitRV,
)

__all__ = [
    "OrderedNormal",
    "OrderedNormalRV",
    "SymmetricOrderedProbit",
    "SymmetricOrderedProbitRV",
    "cp_product",
    "cp_rms",
]
