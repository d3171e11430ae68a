"""Kernels for the effects of a table of means."""

from . import anova_balanced, anova_exact, anova_moves, anova_scales
from .anova_contrasts import make_design
from .anova_layout import Layout, make_layout, residuals_of
from .anova_sweep import Given, sweep

__all__ = [
    "Given",
    "Layout",
    "anova_balanced",
    "anova_exact",
    "anova_moves",
    "anova_scales",
    "make_design",
    "make_layout",
    "residuals_of",
    "sweep",
]
