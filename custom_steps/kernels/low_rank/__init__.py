"""Kernels for CP products."""

from . import ordered_hamiltonian, ordered_probit
from .cp import contract, cp_array, cp_average, scan_factors_in_place, update_factors_in_place
from .factor_hierarchy import RowPriors, draw_hierarchies, fill_hierarchy_orbits
from .ordered_probit import log_likelihood

__all__ = [
    "RowPriors",
    "contract",
    "cp_array",
    "cp_average",
    "draw_hierarchies",
    "fill_hierarchy_orbits",
    "log_likelihood",
    "ordered_hamiltonian",
    "ordered_probit",
    "scan_factors_in_place",
    "update_factors_in_place",
]
