"""Whatever the model says about a free scalar, beyond the terms that a step handles itself."""

import math
from collections.abc import Collection

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import UniformRV

from ._model_graph import ModelGraph, parameters
from ._readers import Point
from ._refusal import Density


def sole_scalar(graph: ModelGraph, expression: Variable) -> Variable | None:
    """The free scalar that alone determines the expression, if there is one."""
    parents = list(graph.parents(expression))
    return parents[0] if len(parents) == 1 and graph.value_shape(parents[0]) == () else None


class ScalarPrior:
    """Evaluates every other term at an unconstrained value of the scalar."""

    def __init__(self, graph: ModelGraph, rv: Variable, handled: Collection[Variable]) -> None:
        self._graph = graph
        self.name = graph.value_name(rv)
        self.terms = [term for term in graph.terms_of([rv]) if term not in handled]
        # A plain uniform prior needs nothing to be interpreted.
        self.uniform_bounds = None
        if self.terms == [rv] and type(rv.owner.op) is UniformRV:
            support = tuple(graph.constant(bound) for bound in parameters(rv))
            self.uniform_bounds = graph.interval(rv) if graph.interval(rv) == support else None

    @property
    def interpreted(self) -> list[Variable]:
        """The terms whose density is the model's own logp."""
        return self.terms if self.uniform_bounds is None else []

    def log_density(self, value: float, point: Point) -> Density:
        if self.uniform_bounds is not None:
            # On the logit scale a uniform variable has the logistic density.
            return {self.terms[0]: -abs(value) - 2 * math.log1p(math.exp(-abs(value)))}
        point = point | {self.name: np.array(value)}
        return {term: self._graph.term_logp(term, point) for term in self.terms}
