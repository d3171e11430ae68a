"""Kernels for latent classes."""

from . import class_moves, class_profiles, class_sweep, grouped_sweep, neighbour_move
from .class_profiles import active_probabilities

__all__ = [
    "active_probabilities",
    "class_moves",
    "class_profiles",
    "class_sweep",
    "grouped_sweep",
    "neighbour_move",
]
