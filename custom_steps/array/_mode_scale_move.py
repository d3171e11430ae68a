"""The group move that hands scale from one mode's covariance to another's."""

from collections.abc import Iterator

from ..core import ProductMove, Update
from ..covariance import ScalablePrior, scalable_prior
from ..graph import ModelGraph, Point, StepDoesNotApply
from ..kernels import draw_log_scale
from ..views import Array, arrays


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


class ModeScaleMove(ProductMove[Array, ScalablePrior]):
    """The scale group moves (c Sigma_i, Sigma_j / c) among the covariances of an `ArrayNormal`.

    Only the priors say how the modes share the scale, and updating one mode given the others
    crosses that ridge slowly.

    Parameters
    ----------
    vars
        The variables of two or more of the array's covariances, among which sigma2 counts.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "mode_scale"
    _needs = "scalable covariances of one ArrayNormal"

    @classmethod
    def _products(cls, graph: ModelGraph) -> Iterator[tuple[Array, list[ScalablePrior]]]:
        return ((array, scalable_priors(graph, array)) for array in arrays(graph))

    def update(self, point: Point) -> Update:
        for position, first in enumerate(self._parts):
            second = self._parts[position - 1]
            orbit = first.orbit(point).against(second.orbit(point))
            log_scale = draw_log_scale(self.rng, *orbit)
            point = point | first.rescaled(point, log_scale) | second.rescaled(point, -log_scale)
        return point, {}
