"""The update of a covariance that one scalar determines."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._array import arrays
from pymc_multiway.custom_steps._base import CheckedStep, Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._random_walk import RandomWalk
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps._scalar_prior import ScalarPrior, sole_scalar
from pymc_multiway.custom_steps._uses import Uses, log_likelihood


def _governed(graph: ModelGraph) -> dict[Variable, Variable]:
    """Scalars, with the covariance of which each is the only parameter."""
    covariances = [x for array in arrays(graph) for x in array.covariances if x is not None]
    return {rv: x for x in covariances if (rv := sole_scalar(graph, x)) is not None}


class ModeParameterStep(RandomWalk, CheckedStep):
    """Metropolis updates of the one scalar that sets a mode's covariance, such as an AR(1)'s.

    Any function of the scalar will do, and any prior.
    """

    name = "mode_parameter"
    stats_dtypes_shapes: ClassVar = {
        "mode_accept": (np.float64, []),
        "mode_width": (np.float64, []),
    }
    _progress_columns: ClassVar = {"mode_accept": "Accept mode"}
    _initial_width, _proposals = 0.5, 4

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([rv] for rv in _governed(graph))

    def _bind(self, graph: ModelGraph) -> None:
        rv, *others = self._variables
        if others or (covariance := _governed(graph).get(rv)) is None:
            raise StepDoesNotApply("it takes the one scalar that sets a mode's covariance")
        self._uses, self._covariance = Uses(graph, covariance), graph.reader(covariance)
        self._require_fixed(self._uses.parents, "the rest of a normal term")
        self._prior = ScalarPrior(graph, rv, self._uses.terms)

    def _log_density(self, point: Point, given: Point) -> Density:
        prior = self._prior.log_density(float(point[self._prior.name]), given)
        return self._uses.log_density(self._covariance(point), given) | prior

    def _update(self, point: Point) -> Update:
        name, scatter = self._prior.name, self._uses.scatter(point)

        def log_target(value: float) -> float:
            try:
                likelihood = log_likelihood(self._covariance({name: np.array(value)}), *scatter)
            except FloatingPointError:
                return -math.inf
            return likelihood + sum(self._prior.log_density(value, point).values())

        value, acceptance = self._walk(float(point[name]), log_target, self._proposals)
        return {name: np.array(value)}, {"mode_accept": acceptance, "mode_width": self._width}
