"""A table of means as a sum of free variables, each broadcast along some axes, and a rest."""

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.elemwise import DimShuffle

from ..graph import ModelGraph, Point, strip_alias, summands
from ..kernels import Floats


def _unshuffled(expression: Variable) -> tuple[Variable, list[int | str]]:
    """What is being transposed or broadcast, and which of its axes each axis of the result is."""
    expression = strip_alias(expression)
    if expression.owner is None or not isinstance(expression.owner.op, DimShuffle):
        return expression, list(range(expression.ndim))
    source, axes = _unshuffled(expression.owner.inputs[0])
    return source, ["x" if k == "x" else axes[k] for k in expression.owner.op.new_order]


class TableMean:
    """A table of means, whose `effects` map each free term to the factors that it varies along."""

    def __init__(self, graph: ModelGraph, table: Variable) -> None:
        self.shape = np.shape(graph.reader(table)(graph.initial_point))
        self.effects: dict[Variable, tuple[int, ...]] = {}
        self._layout = []
        rest = []
        for part in summands(table):
            rv, axes = _unshuffled(part)
            own = [k for k, axis in enumerate(axes) if axis != "x"]
            # An effect keeps its axes in order, ends with the responses, and fills each axis.
            if (
                rv in graph.model.free_RVs
                and rv not in self.effects
                and graph.transform(rv) is None
                and [axes[k] for k in own] == list(range(rv.ndim))
                and own[-1:] == [len(self.shape) - 1]
                and graph.value_shape(rv) == tuple(self.shape[k] for k in own)
            ):
                self.effects[rv] = tuple(own[:-1])
                sizes = [size if k in own else 1 for k, size in enumerate(self.shape)]
                self._layout.append((graph.value_name(rv), sizes))
            else:
                rest.append(part)
        self._rest = list(map(graph.reader, rest))
        self.rest_parents = set().union(*map(graph.parents, rest))

    def __call__(self, point: Point) -> Floats:
        total = np.zeros(self.shape)
        for name, sizes in self._layout:
            total += point[name].reshape(sizes)
        for read in self._rest:
            total += read(point)
        return total
