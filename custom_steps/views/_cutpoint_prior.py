"""The prior of the cutpoints of ordinal relations."""

import numpy as np
from pymc.distributions.transforms import Ordered

from ...distributions.low_rank import OrderedNormalRV
from ..graph import (
    Density,
    ModelGraph,
    Point,
    StepDoesNotApply,
    from_ordered,
    parameters,
    require_prior,
)
from ..kernels import Floats
from ._ordered_relations import OrderedRelations


class CutpointPrior:
    """`OrderedNormal` cutpoints, held as the first and the logarithms of the gaps."""

    def __init__(self, graph: ModelGraph, relations: OrderedRelations) -> None:
        self.rv = rv = relations.cutpoints_expression
        require_prior(graph, rv, OrderedNormalRV, Ordered, "OrderedNormal")
        self.name = graph.value_name(rv)
        self.parents = graph.term_parents(rv) - {rv}
        if rv in relations.mean.parents or not graph.is_plainly_ordered(rv):
            raise StepDoesNotApply(f"{rv.name} is more than increasing cutpoints", rv)
        self._mean, self._deviation = map(graph.reader, parameters(rv))
        if np.size(self._mean(graph.initial_point)) > 1:
            raise StepDoesNotApply(f"the prior mean of {rv.name} is not one number", rv)

    def mean_and_precision(self, point: Point) -> tuple[float, float]:
        return float(np.ravel(self._mean(point))[0]), float(self._deviation(point)) ** -2

    def write(self, cutpoints: Floats) -> Point:
        return {self.name: np.concatenate([cutpoints[:1], np.log(np.diff(cutpoints))])}

    def log_density(self, point: Point, given: Point) -> Density:
        mean, precision = self.mean_and_precision(given)
        packed = point[self.name]
        cutpoints = from_ordered(packed)
        return {self.rv: packed[1:].sum() - precision * ((cutpoints - mean) ** 2).sum() / 2}
