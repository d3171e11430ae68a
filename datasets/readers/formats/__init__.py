"""File formats. Each gives a grid of text, a frame, an array or a graph."""

from ._arrays import COUNTS_FROM_0, IS_MATRIX, LAYERS_LAST, STRUCTURE
from ._loading import load

__all__ = ["COUNTS_FROM_0", "IS_MATRIX", "LAYERS_LAST", "STRUCTURE", "load"]
