"""The group move that hands scale from one mode's covariance to another's."""

from collections.abc import Iterator

from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._array import Array, arrays
from pymc_multiway.custom_steps._base import CheckedStep, Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._covariance_priors import ScalablePrior, scalable_prior
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps.kernels.rescaling import draw_log_scale


def scalable_priors(graph: ModelGraph, array: Array) -> list[ScalablePrior]:
    """The priors of those covariances of the array that have a scale and serve it in one place."""
    priors = []
    for slot, covariance in enumerate(array.slots):
        try:
            prior = None if covariance is None else scalable_prior(graph, covariance)
        except StepDoesNotApply:
            continue
        if prior is not None and not array.parents_outside([slot]).intersection(prior.variables):
            priors.append(prior)
    return priors


class ModeScaleMove(CheckedStep):
    """The scale group moves (c Sigma_i, Sigma_j / c) among the covariances of an `ArrayNormal`.

    Only the priors say how the modes share the scale, and updating one mode given the others
    crosses that ridge slowly. Takes the variables of two or more covariances, sigma2 included.
    """

    name = "mode_scale"
    _divisible = _is_move = True

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for array in arrays(graph):
            yield [rv for prior in scalable_priors(graph, array) for rv in prior.variables]

    def _bind(self, graph: ModelGraph) -> None:
        mine = set(self._variables)
        for array in arrays(graph):
            priors = [x for x in scalable_priors(graph, array) if mine.issuperset(x.variables)]
            if len(priors) > 1:
                break
        else:
            raise StepDoesNotApply("it needs two covariances of one ArrayNormal, each with a scale")
        self._array, self._priors = array, priors
        for rv in mine.difference(*(prior.variables for prior in priors)):
            raise StepDoesNotApply(f"{rv.name} is not part of such a covariance", rv)
        self._require_fixed(set().union(*(prior.parents for prior in priors)), "another's prior")

    def _log_density(self, point: Point, given: Point) -> Density:
        density = self._array.log_density(point)
        for prior in self._priors:
            density |= prior.log_density(point, given)
        return density

    def _update(self, point: Point) -> Update:
        for position, first in enumerate(self._priors):
            second = self._priors[position - 1]
            log_scale = draw_log_scale(self.rng, *first.orbit(point).against(second.orbit(point)))
            point = point | first.rescaled(point, log_scale) | second.rescaled(point, -log_scale)
        return point, {}
