"""Free variables seen as one matrix."""

import math
from collections.abc import Sequence

import numpy as np
from pytensor.graph.basic import Variable

from ..kernels import Floats, Integers
from ._model_graph import ModelGraph
from ._readers import Point


class Block:
    """Untransformed variables side by side: a row for each node, or one row of coefficients."""

    def __init__(self, graph: ModelGraph, variables: Sequence[Variable], rows: int) -> None:
        self.variables = list(variables)
        self.rows = rows
        self.columns: dict[Variable, slice] = {}
        self._layout = []
        self.width = 0
        for rv in variables:
            shape = graph.value_shape(rv)
            self.columns[rv] = slice(self.width, self.width + math.prod(shape) // rows)
            self.width = self.columns[rv].stop
            self._layout.append((graph.value_name(rv), shape, self.columns[rv]))

    @property
    def size(self) -> int:
        return self.rows * self.width

    def positions(self, variables: Sequence[Variable]) -> Integers:
        """The columns that these variables take."""
        every = np.arange(self.width)
        return np.concatenate([every[:0], *(every[self.columns[rv]] for rv in variables)])

    def read(self, point: Point) -> Floats:
        """The (rows, width) matrix. It may share memory with the point, so copy before writing."""
        if len(self._layout) == 1:
            return np.ascontiguousarray(point[self._layout[0][0]]).reshape(self.rows, -1)
        matrix = np.empty((self.rows, self.width))
        for name, _, columns in self._layout:
            matrix[:, columns] = point[name].reshape(self.rows, -1)
        return matrix

    def write(self, matrix: Floats) -> Point:
        """The variables' values, cut from a (rows, width) matrix."""
        return {name: matrix[:, columns].reshape(shape) for name, shape, columns in self._layout}

    def scaled(self, point: Point, factor: float) -> Point:
        """The block's variables, each multiplied by the factor."""
        return self.write(factor * self.read(point))
