"""Several of a point's values as one vector, for a kernel that updates them all."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from pytensor.graph.basic import Variable

from ..kernels import Floats
from ._model_graph import ModelGraph
from ._readers import Point


class FlatState:
    """The values of some variables, flattened and laid end to end."""

    def __init__(self, graph: ModelGraph, variables: Sequence[Variable]) -> None:
        self._names = list(map(graph.value_name, variables))
        shapes = list(map(graph.value_shape, variables))
        starts = accumulate(map(math.prod, shapes), initial=0)
        bounds = [slice(start, stop) for start, stop in pairwise(starts)]
        self._parts = list(zip(self._names, bounds, shapes, strict=True))

    def read(self, point: Point) -> Floats:
        """A new vector, which a kernel may overwrite."""
        return np.concatenate([point[name] for name in self._names], None)

    def write(self, state: Floats) -> Point:
        """The variables' values, as views of the vector."""
        return {name: state[own].reshape(shape) for name, own, shape in self._parts}
