"""Several of a point's values as one vector, for a kernel that updates them all."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps.kernels.jit import Floats


class FlatState:
    def __init__(self, graph: ModelGraph, variables: Sequence[Variable]) -> None:
        self._names, shapes = (
            [*map(graph.value_name, variables)],
            [*map(graph.value_shape, variables)],
        )
        bounds = (slice(*pair) for pair in pairwise(accumulate(map(math.prod, shapes), initial=0)))
        self._parts = [*zip(self._names, bounds, shapes, strict=True)]

    def read(self, point: Point) -> Floats:
        """A copy."""
        return np.concatenate([point[name] for name in self._names], None)

    def write(self, state: Floats) -> Point:
        return {name: state[own].reshape(shape) for name, own, shape in self._parts}
