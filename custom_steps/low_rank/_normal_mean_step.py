"""Conjugate updates of the means of normal rows."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import MvNormalRV

from ..core import CheckedStep, Update
from ..covariance import log_likelihood
from ..graph import Density, GaussianBlock, ModelGraph, Point, StepDoesNotApply, parameters
from ..kernels import gaussian_increment, inverse


def _children(graph: ModelGraph, rv: Variable) -> list[Variable]:
    """The `pm.MvNormal` variables whose rows have this mean and share one covariance."""
    normals = (child for child in graph.model.basic_RVs if isinstance(child.owner.op, MvNormalRV))
    return [x for x in normals if parameters(x)[0] is rv and parameters(x)[1].ndim == 2]


class NormalMeanStep(CheckedStep):
    """Draws a normal vector that is the common mean of the rows of `pm.MvNormal` variables.

    Parameters
    ----------
    vars
        One untransformed vector with a `pm.Normal` or `pm.MvNormal` prior.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "normal_mean"

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([rv] for rv in graph.model.free_RVs if rv.ndim == 1 and _children(graph, rv))

    def bind(self, graph: ModelGraph) -> None:
        rv, *others = self.variables
        if others or rv.ndim != 1 or graph.transform(rv) is not None:
            raise StepDoesNotApply("it takes one unconstrained vector")
        self._block = GaussianBlock(graph, [rv], 1)
        self._children = {}
        for child in _children(graph, rv):
            covariance = parameters(child)[1]
            self.require_fixed(graph.parents(covariance), f"the covariance of {child.name}")
            self.require_fixed(graph.parents(child), f"the transform of {child.name}")
            if np.shape(graph.reader(covariance)(graph.initial_point))[-1] != self._block.width:
                raise StepDoesNotApply(f"{rv.name} is broadcast along the rows of {child.name}", rv)
            self._children[child] = graph.live_reader(child), graph.reader(covariance)

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._block.log_prior(point, given)
        mean = self._block.read(point)[0]
        for child, (value, covariance) in self._children.items():
            deviations = (value(given) - mean).reshape(-1, np.shape(value(given))[-1])
            density[child] = log_likelihood(covariance(given), 0, deviations.T @ deviations)
        return density

    def update(self, point: Point) -> Update:
        mean, gradient, precision = self._block.expand(point)
        for value, covariance in self._children.values():
            rows = value(point).reshape(-1, mean.size)
            row_precision = inverse(np.array(covariance(point), order="C"))
            gradient += (rows.sum(0) - len(rows) * mean) @ row_precision
            precision = precision + len(rows) * row_precision
        noise = self.rng.standard_normal(mean.size)
        return self._block.write(mean + gaussian_increment(noise, gradient[0], precision)), {}
