"""A `ProductMultinomial` outcome and the variables behind it, as the steps see them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pytensor.scalar as ps
from pytensor.graph.basic import Variable, equal_computations
from pytensor.tensor.random.basic import BernoulliRV, CategoricalRV

from ...distributions import stick_breaking
from ...distributions.classes import Categories, LogRatios, ProductDirichletRV, ProductMultinomialRV
from ..graph import ModelGraph, Point, core_op, parameters, strip_alias, strip_broadcast
from ..kernels import Floats, Integers
from ..kernels.classes import active_probabilities


class ActivePairs(NamedTuple):
    """The (class, variable) pairs that leave the baseline, and their levels' probabilities."""

    classes: Integers
    variables: Integers
    probabilities: Floats  # one pair after the other


def categories_of(categories: Categories, variables: Integers) -> Integers:
    """The positions of these variables' levels, one variable after the other."""
    sizes = categories.levels[variables]
    # How far each variable's first level is from its place in the result.
    shifts = categories.starts[variables] + sizes - sizes.cumsum()
    return np.arange(sizes.sum()) + np.repeat(shifts, sizes)


class LatentClasses:
    """An observed `ProductMultinomial`, with its parts `z`, `V`, `slab`, `active` and `tau`.

    Each part is None unless it is a free variable in the place that the paper gives it.
    """

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        self._graph = graph
        self.rv = rv
        self.categories = rv.owner.op.categories
        z, self.probabilities = (strip_alias(x) for x in rv.owner.op.dist_params(rv.owner))
        self.z_expression = z
        self.z = self._free(z, CategoricalRV)
        self.classes = len(graph.reader(self.probabilities)(graph.initial_point))
        self.weights = None if self.z is None else parameters(self.z)[0]

        self.V = None if self.weights is None else self._match_sticks(self.weights)
        self.active = self.baseline = self.tau = None
        self.slab = self._free(self.probabilities, ProductDirichletRV)
        if isinstance(core_op(self.probabilities), ps.Switch):
            self._match_spike(*self.probabilities.owner.inputs)
        if self.slab is not None:
            transform = graph.transform(self.slab)
            is_alike = type(transform) is LogRatios and np.array_equal(
                transform.categories.levels, self.categories.levels
            )
            self.slab = self.slab if is_alike and self.slab.ndim == 2 else None

    def _free(self, expression: Variable, op: type) -> Variable | None:
        """The expression if it is a free variable with this distribution, else None."""
        expression = strip_alias(expression)
        is_free = expression in self._graph.model.free_RVs
        return expression if is_free and isinstance(expression.owner.op, op) else None

    def _match_sticks(self, weights: Variable) -> Variable | None:
        """V, if the weights are ``stick_breaking(V)``."""
        V = next(iter(self._graph.parents(weights)), None)
        if V is not None and V.ndim == 1 and equal_computations([weights], [stick_breaking(V)]):
            return V
        return None

    def _match_spike(self, condition: Variable, slab: Variable, baseline: Variable) -> None:
        """Record the parts of `spike_and_slab`, if these are the inputs of its switch."""
        active = self._free(condition.owner.inputs[0], BernoulliRV) if condition.owner else None
        if active is None or active.ndim != 2 or strip_broadcast(baseline).ndim > 1:
            return
        if equal_computations([condition], [active[:, self.categories.variable]]):
            self.slab = self._free(slab, ProductDirichletRV)
            self.active = active
            self.baseline = strip_broadcast(baseline)
            self.inclusion = parameters(active)[0]
            tau = next(iter(self._graph.parents(self.inclusion)), None)
            if (
                tau is not None
                and tau.ndim == 1
                and equal_computations([self.inclusion], [tau[:, None]])
            ):
                self.tau = tau

    def codes(self) -> Integers:
        """The observed answers, as the numbers of their levels."""
        return np.asarray(self._graph.live_reader(self.rv)({}), dtype=np.int16)

    @cached_property
    def fixed_baseline(self) -> Floats | None:
        """The probabilities of the pairs that `active_pairs` leaves out, if they are constant."""
        if self.slab is None or self.active is None:
            return None
        baseline = self._graph.constant(self.baseline)
        return None if baseline is None else baseline * np.ones(self.categories.size)

    def every_pair(self, probabilities: Floats) -> ActivePairs:
        """These (classes, levels) probabilities, with every pair counted as active."""
        classes, variables = np.indices((self.classes, len(self.categories.levels))).reshape(2, -1)
        return ActivePairs(
            classes.astype(np.int16), variables.astype(np.int32), probabilities.flatten()
        )

    def active_pairs(self, point: Point) -> ActivePairs:
        """The pairs that leave a fixed baseline, or all pairs if there is no such baseline."""
        name = self._graph.value_name
        if self.slab is None or (self.active is not None and self.fixed_baseline is None):
            return self.every_pair(self._graph.reader(self.probabilities)(point))
        shape = self.classes, len(self.categories.levels)
        active = np.ones(shape, np.int64) if self.active is None else point[name(self.active)]
        return ActivePairs(
            *active_probabilities(self.categories.starts, active, point[name(self.slab)])
        )


def latent_classes(graph: ModelGraph) -> list[LatentClasses]:
    """Every observed `ProductMultinomial` matrix of the model."""
    observed = graph.model.observed_RVs
    tables = (rv for rv in observed if isinstance(rv.owner.op, ProductMultinomialRV))
    return [graph.once(LatentClasses, rv) for rv in tables if rv.ndim == 2]
