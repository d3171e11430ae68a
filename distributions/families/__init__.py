"""One `Family` for each kind of tie."""

from ._agreement import require_true_constraint
from ._family import Family, Survey, require_structure
from ._interval_family import IntervalFamily, require_true_bounds, require_true_expectation
from ._normal_intervals import log_interval, log_interval_pair
from ._table import FAMILIES, family_checksum, find_family, register_family

__all__ = [
    "FAMILIES",
    "Family",
    "IntervalFamily",
    "Survey",
    "family_checksum",
    "find_family",
    "log_interval",
    "log_interval_pair",
    "register_family",
    "require_structure",
    "require_true_bounds",
    "require_true_constraint",
    "require_true_expectation",
]
