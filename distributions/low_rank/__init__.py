"""CP products, and the ordered probit that has one as its mean."""

from ._cp_product import cp_product, cp_rms
from ._factor_start import as_factor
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
    "as_factor",
    "cp_product",
    "cp_rms",
]
