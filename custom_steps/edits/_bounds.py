"""Bounded variables on their own scale, on which a mean is linear in them."""

from functools import partial

import numpy as np
from pymc.distributions.transforms import Interval
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pytensor.graph.basic import Variable

from ..graph import Interpreted, ModelCopy, ModelGraph, Point, RestatedGraph, Restatement
from ..kernels import Floats

_BOUNDING = LogTransform, LogOddsTransform, Interval, IntervalTransform
# A transformed value that stands for a bound, and whose exponential is still finite.
_FAR = 700.0


def has_fixed_bounds(graph: ModelGraph, rv: Variable) -> bool:
    """Whether a variable's transform only keeps each entry within constant bounds."""
    return type(graph.transform(rv)) in _BOUNDING and graph.parents(rv) == {rv}


def _forward(graph: ModelGraph, rv: Variable) -> Interpreted:
    plain = rv.type(rv.name)
    return Interpreted(graph.transform(rv).forward(plain, *rv.owner.inputs), [plain])


class Untransformed(Restatement):
    """A variable with `has_fixed_bounds`. A step that moves it must keep it within `bounds`."""

    def __init__(self, rv: Variable) -> None:
        self.rv = rv

    def apply(self, copy: ModelCopy) -> None:
        copy.rules[self.rv] = partial(self._replacement, copy)

    def _replacement(self, copy: ModelCopy) -> Variable:
        node = self.rv.owner
        twin = node.clone_with_new_inputs(list(map(copy, node.inputs))).outputs[self.rv.index]
        return copy.add_free(twin, self.rv.name, self.rv)

    def inward(self, source: ModelGraph, point: Point) -> Point:
        return {self.rv.name: np.asarray(source.reader(self.rv)(point))}

    def outward(self, source: ModelGraph, point: Point, changed: set[str]) -> Point:
        if self.rv.name not in changed:
            return {}
        return {source.value_name(self.rv): np.asarray(source.once(_forward, self.rv)(point))}

    def bounds(self, source: ModelGraph) -> tuple[Floats, Floats]:
        name = source.value_name(self.rv)
        shape = source.value_shape(self.rv)
        ends = [source.reader(self.rv)({name: np.full(shape, end)}) for end in (-_FAR, _FAR)]
        return np.minimum(*ends), np.maximum(*ends)


def bounds_by_name(graph: ModelGraph) -> dict[str, tuple[Floats, Floats]]:
    """The lower and upper bounds of each variable that this graph has untransformed."""
    if not isinstance(graph, RestatedGraph):
        return {}
    changes = (x for x in graph.restatements if isinstance(x, Untransformed))
    return {x.rv.name: x.bounds(graph.source) for x in changes}
