"""File formats. Each gives a grid of text, a frame, an array or a graph."""

from ._arrays import IS_MATRIX, LAYERS_LAST, STRUCTURE
from ._loading import load

__all__ = ["IS_MATRIX", "LAYERS_LAST", "STRUCTURE", "load"]
