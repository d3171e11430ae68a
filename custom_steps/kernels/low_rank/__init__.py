"""Kernels for CP products."""

from . import ordered_probit
from .cp import contract, cp_array, cp_average, update_factors_in_place
from .factor_hierarchy import draw_hierarchies, fill_hierarchy_orbits
from .ordered_probit import log_likelihood

__all__ = [
    "contract",
    "cp_array",
    "cp_average",
    "draw_hierarchies",
    "fill_hierarchy_orbits",
    "log_likelihood",
    "ordered_probit",
    "update_factors_in_place",
]
