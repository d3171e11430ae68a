"""The update of a covariance that one scalar determines."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pytensor.graph.basic import Variable

from ..core import CheckedStep, RandomWalk, Update
from ..covariance import Uses, log_likelihood
from ..graph import Density, ModelGraph, Point, ScalarPrior, StepDoesNotApply, sole_scalar
from ..views import arrays, covariance_reader


def _governed(graph: ModelGraph) -> dict[Variable, Variable]:
    """Each scalar that alone determines the covariance of a mode, with that covariance."""
    covariances = [x for array in arrays(graph) for x in array.covariances if x is not None]
    governed = {}
    for covariance in covariances:
        rv = sole_scalar(graph, covariance)
        if rv is not None:
            governed[rv] = covariance
    return governed


class ModeParameterStep(RandomWalk, CheckedStep):
    """Metropolis updates of the one scalar that sets a mode's covariance, such as an AR(1)'s.

    Parameters
    ----------
    vars
        One free scalar, with any prior. The covariance may be any function of it alone.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "mode_parameter"
    stats_dtypes_shapes: ClassVar = {
        "mode_accept": (np.float64, []),
        "mode_width": (np.float64, []),
    }
    _progress_columns: ClassVar = {"mode_accept": "Accept mode"}
    _initial_width = 0.5
    _proposals = 4

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([rv] for rv in _governed(graph))

    def bind(self, graph: ModelGraph) -> None:
        rv, *others = self.variables
        covariance = None if others else _governed(graph).get(rv)
        if covariance is None:
            raise StepDoesNotApply("it takes the one scalar that sets a mode's covariance")
        self._uses = Uses(graph, covariance)
        self._expression = covariance
        self._covariance = covariance_reader(graph, covariance)
        self.require_fixed(self._uses.parents, "the rest of a normal term")
        self._prior = ScalarPrior(graph, rv, self._uses.terms)

    def followed(self) -> list[Variable]:
        return [self._expression, *self._prior.interpreted]

    def log_density(self, point: Point, given: Point) -> Density:
        prior = self._prior.log_density(float(point[self._prior.name]), given)
        return self._uses.log_density(self._covariance(point), given) | prior

    def update(self, point: Point) -> Update:
        name = self._prior.name
        scatter = self._uses.scatter(point)

        def log_target(value: float) -> float:
            try:
                likelihood = log_likelihood(self._covariance({name: np.array(value)}), *scatter)
            except FloatingPointError:
                return -math.inf
            return likelihood + sum(self._prior.log_density(value, point).values())

        value, acceptance = self._walk(float(point[name]), log_target, self._proposals)
        return {name: np.array(value)}, {"mode_accept": acceptance, "mode_width": self._width}
