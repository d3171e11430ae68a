"""The papers' simulated designs."""

from ._classes import simulate_contingency
from ._low_rank import simulate_multilinear
from ._network import simulate_ame
from ._table import simulate_anova

__all__ = [
    "simulate_ame",
    "simulate_anova",
    "simulate_contingency",
    "simulate_multilinear",
]
