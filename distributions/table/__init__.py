"""The table of means that an ANOVA's effects add up to."""

from ._anova_sum import anova_sum

__all__ = [
    "anova_sum",
]
