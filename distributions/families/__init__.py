"""One `Family` for each kind of tie."""

from ._family import Family, Survey, require_structure
from ._interval_family import IntervalFamily, require_true_bounds
from ._table import FAMILIES, find_family, register_family

__all__ = [
    "FAMILIES",
    "Family",
    "IntervalFamily",
    "Survey",
    "find_family",
    "register_family",
    "require_structure",
    "require_true_bounds",
]
