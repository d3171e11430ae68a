"""What a Gaussian block leaves out of the model's density when it proposes."""

import math
from collections.abc import Sequence

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import MvNormalRV, NormalRV

from ...distributions.array import ArrayNormalRV
from ...distributions.network import JointColumnsRV
from ..graph import ModelGraph, Point, StandIn, StepDoesNotApply
from ..kernels import Floats
from ._bounds import bounds_by_name
from ._means import terms_with_mean_in

# Up to this many entries, a stand-in has a full precision, and its proposals need no other sampler.
FEW_ENTRIES = 30
# Fitting a stand-in evaluates the prior twice for each entry.
_MOST_ENTRIES = 1200


def _is_joint(term: Variable) -> bool:
    return isinstance(getattr(term.owner, "op", None), JointColumnsRV)


class Correction:
    """The `terms` that a block does not know, and the `stand_ins` that it uses for priors.

    A normal prior with random hyperparameters or many entries stays in the block, and any further
    term in its variable is only a weight.
    """

    def __init__(self, graph: ModelGraph, variables: Sequence[Variable]) -> None:
        self._graph = graph
        outcomes = terms_with_mean_in(graph, set(variables))
        unknown = [x for x in graph.terms_of(variables) if x not in outcomes and not _is_joint(x)]
        further = [term for term in unknown if term not in variables]
        bounds = bounds_by_name(graph)
        self.bounds = {rv.name: bounds[rv.name] for rv in variables if rv.name in bounds}
        self.stand_ins: dict[Variable, StandIn] = {}
        for rv in variables:
            stand_in = StandIn(graph.value_name(rv), graph.value_shape(rv))
            is_normal = isinstance(rv.owner.op, NormalRV | MvNormalRV | ArrayNormalRV)
            is_simple = stand_in.size <= FEW_ENTRIES and graph.term_parents(rv) == {rv}
            has_further = any(rv in graph.term_parents(term) for term in further)
            is_edited = not is_normal or rv.name in bounds or (has_further and is_simple)
            if rv in unknown and is_edited:
                if stand_in.size > _MOST_ENTRIES:
                    raise StepDoesNotApply(f"{rv.name} is too large for a normal stand-in", rv)
                self.stand_ins[rv] = stand_in
        self.terms = [*self.stand_ins, *further]
        # A variable on which another's edited prior depends needs the correction as well.
        reached = set().union(*map(graph.term_parents, self.terms))
        self.edited = [rv for rv in variables if rv in reached]

    def log_density(self, point: Point) -> float:
        """The model's own density of the terms."""
        for name, (lower, upper) in self.bounds.items():
            if not np.all((lower < point[name]) & (point[name] < upper)):
                return -math.inf
        return self._graph.total_logp(self.terms, point)

    def log_density_of(self, stand_in: StandIn, point: Point, values: Floats) -> float:
        """The same, with other values in one variable."""
        return self.log_density(point | {stand_in.name: values.reshape(stand_in.shape)})

    def log_weight(self, point: Point, parameters: Point) -> float:
        """The log ratio of the model's density to the block's, with the stand-ins' parameters."""
        assumed = sum(x.log_density(point | parameters) for x in self.stand_ins.values())
        return self.log_density(point) - assumed
