"""Kernels for arrays with a separable covariance."""

from . import factor_covariance
from .array_design import ArrayDesign
from .mirror_wishart import chi_square_degrees, mirror_wishart_scan_in_place, unit_factor
from .missing_cells import LARGEST_BLOCK, Blocks, draw_missing_in_place
from .separable_sweep import FactorModes, separable_sweeps_in_place

__all__ = [
    "LARGEST_BLOCK",
    "ArrayDesign",
    "Blocks",
    "FactorModes",
    "chi_square_degrees",
    "draw_missing_in_place",
    "factor_covariance",
    "mirror_wishart_scan_in_place",
    "separable_sweeps_in_place",
    "unit_factor",
]
