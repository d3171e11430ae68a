"""Conjugate updates of covariances and variances."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable

from ...distributions.covariance import InverseWishartRV
from ..core import CheckedStep, Update
from ..graph import Density, ModelGraph, Point, StepDoesNotApply, joint_rows
from ..kernels import Floats, draw_inverse_wishart
from ._priors import GammaPrior, WishartPrior
from ._uses import Uses, covariance_expressions


class _ConjugateStep(CheckedStep):
    """A step for one variable that the model uses as the covariance of normal terms."""

    _prior: WishartPrior | GammaPrior

    def _bind_uses(self, graph: ModelGraph) -> Variable:
        rv, *others = self.variables
        if others:
            raise StepDoesNotApply("it takes a single variable")
        self._uses = Uses(graph, rv)
        self.require_fixed(self._uses.parents, "the rest of a normal term")
        return rv

    def log_density(self, point: Point, given: Point) -> Density:
        likelihood = self._uses.log_density(self._prior.value(point), given)
        return self._prior.log_density(point, given) | likelihood


class InverseWishartStep(_ConjugateStep):
    """Draws a covariance matrix from its inverse-Wishart conditional.

    Parameters
    ----------
    vars
        One `InverseWishart` matrix. It may be the covariance of any number of `pm.MvNormal`
        variables and of modes of `ArrayNormal` ones.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "inverse_wishart"
    _prior: WishartPrior

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([rv] for rv in graph.model.free_RVs if isinstance(rv.owner.op, InverseWishartRV))

    def bind(self, graph: ModelGraph) -> None:
        self._prior = WishartPrior(graph, self._bind_uses(graph))

    def update(self, point: Point) -> Update:
        return self._draw(point, *self._uses.scatter(point))

    def _draw(self, point: Point, count: float, squares: Floats) -> Update:
        """The conjugate draw, given `count` normal rows with this sum of squares."""
        prior = self._prior
        rng = self.rng
        nu = float(prior.nu(point)) + count
        scale = np.ascontiguousarray(prior.scale(point) + squares)
        chi_squares = [rng.chisquare(nu - j) for j in range(prior.order)]
        noise = rng.standard_normal(scale.shape)
        return {prior.name: draw_inverse_wishart(noise, np.array(chi_squares[::-1]), scale)}, {}


class JointCovarianceStep(InverseWishartStep):
    """Draws the `InverseWishart` covariance of `JointColumns` (Fosdick 2013, B.1).

    Any holes in the observed columns are drawn, used and dropped.

    Parameters
    ----------
    vars
        The one `InverseWishart` matrix that the `JointColumns` share.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "joint_covariance"

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        found = (joint.covariance_expression for joint in joint_rows(graph))
        return ([rv] for rv in found if rv in graph.model.free_RVs)

    def bind(self, graph: ModelGraph) -> None:
        found = [x for x in joint_rows(graph) if [x.covariance_expression] == self.variables]
        if not found:
            raise StepDoesNotApply("it takes the covariance of JointColumns")
        self._joint = found[0]
        self._prior = WishartPrior(graph, self.variables[0])

    def log_density(self, point: Point, given: Point) -> Density:
        return self._prior.log_density(point, given) | self._joint.log_density(point)

    def update(self, point: Point) -> Update:
        rows = self._joint.rows(self._joint.completed(self.rng, point))
        return self._draw(point, len(rows), rows.T @ rows)


class ErrorVarianceStep(_ConjugateStep):
    """Draws `pm.InverseGamma` variances from their conditional (Fosdick 2013, 2.12 and C.1.4).

    Parameters
    ----------
    vars
        One variable: sigma2 of a network or an `ArrayNormal`, the variances of a diagonal mode, or
        the square of the sigma of a free `pm.Normal`.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "error_variance"
    _prior: GammaPrior

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        free = graph.model.free_RVs
        return ([x] for x in covariance_expressions(graph) if x in free and x.ndim < 2)

    def bind(self, graph: ModelGraph) -> None:
        self._prior = GammaPrior(graph, self._bind_uses(graph))

    def update(self, point: Point) -> Update:
        return self._prior.draw(self.rng, point, *self._uses.scatter(point)), {}
