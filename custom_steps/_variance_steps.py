"""Conjugate updates of covariances and variances."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._base import CheckedStep, Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._covariance_priors import GammaPrior, WishartPrior
from pymc_multiway.custom_steps._joint_rows import joint_rows
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps._uses import Uses, covariance_expressions
from pymc_multiway.custom_steps.kernels.covariance import draw_inverse_wishart
from pymc_multiway.custom_steps.kernels.jit import Floats
from pymc_multiway.distributions._inverse_wishart import InverseWishartRV


class _ConjugateStep(CheckedStep):
    _prior: WishartPrior | GammaPrior

    def _bind_uses(self, graph: ModelGraph) -> Variable:
        rv, *others = self._variables
        if others:
            raise StepDoesNotApply("it takes a single variable")
        self._uses = Uses(graph, rv)
        self._require_fixed(self._uses.parents, "the rest of a normal term")
        return rv

    def _log_density(self, point: Point, given: Point) -> Density:
        likelihood = self._uses.log_density(self._prior.value(point), given)
        return self._prior.log_density(point, given) | likelihood


class InverseWishartStep(_ConjugateStep):
    """Draws an `InverseWishart` matrix that is the covariance of any `pm.MvNormal` variables and
    of any modes of `ArrayNormal` ones.
    """

    name = "inverse_wishart"
    _prior: WishartPrior

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([rv] for rv in graph.model.free_RVs if isinstance(rv.owner.op, InverseWishartRV))

    def _bind(self, graph: ModelGraph) -> None:
        self._prior = WishartPrior(graph, self._bind_uses(graph))

    def _update(self, point: Point) -> Update:
        return self._draw(point, *self._uses.scatter(point))

    def _draw(self, point: Point, count: float, squares: Floats) -> Update:
        prior, rng = self._prior, self.rng
        nu, scale = (
            float(prior.nu(point)) + count,
            np.ascontiguousarray(prior.scale(point) + squares),
        )
        chi_squares = np.array([rng.chisquare(nu - j) for j in range(prior.order)][::-1])
        return {
            prior.name: draw_inverse_wishart(rng.standard_normal(scale.shape), chi_squares, scale)
        }, {}


class JointCovarianceStep(InverseWishartStep):
    """Draws the `InverseWishart` covariance of `JointColumns` (Fosdick 2013, B.1)."""

    name = "joint_covariance"

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        found = (joint.covariance_expression for joint in joint_rows(graph))
        return ([rv] for rv in found if rv in graph.model.free_RVs)

    def _bind(self, graph: ModelGraph) -> None:
        found = [x for x in joint_rows(graph) if [x.covariance_expression] == self._variables]
        if not found:
            raise StepDoesNotApply("it takes the covariance of JointColumns")
        self._joint, self._prior = found[0], WishartPrior(graph, self._variables[0])

    def _log_density(self, point: Point, given: Point) -> Density:
        return self._prior.log_density(point, given) | self._joint.log_density(point)

    def _update(self, point: Point) -> Update:
        rows = self._joint.rows(self._joint.completed(self.rng, point))
        return self._draw(point, len(rows), rows.T @ rows)


class ErrorVarianceStep(_ConjugateStep):
    """Draws `pm.InverseGamma` variances (Fosdick 2013, 2.12 and C.1.4).

    Takes sigma2 of a network or an `ArrayNormal`, the variances of a diagonal mode, or the square
    of the sigma of a free `pm.Normal`.
    """

    name = "error_variance"
    _prior: GammaPrior

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        free = graph.model.free_RVs
        return ([x] for x in covariance_expressions(graph) if x in free and x.ndim < 2)

    def _bind(self, graph: ModelGraph) -> None:
        self._prior = GammaPrior(graph, self._bind_uses(graph))

    def _update(self, point: Point) -> Update:
        return self._prior.draw(self.rng, point, *self._uses.scatter(point)), {}
