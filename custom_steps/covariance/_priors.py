"""The conjugate priors of a covariance, and how each changes when the covariance is rescaled."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from pymc.logprob.transforms import LogTransform
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import InvGammaRV, NormalRV

from ...distributions.array import RightHaarScaleRV
from ...distributions.covariance import InverseWishartRV, LogCholesky
from ..graph import (
    Density,
    ModelGraph,
    Point,
    StepDoesNotApply,
    parameters,
    power_of,
    require_prior,
    same,
)
from ..kernels import Floats, inverse, unpack_covariance
from ..views import factor_parts
from ._uses import log_likelihood


class Orbit(NamedTuple):
    """The log density ``power u - up e^u - down e^-u`` of a rescaling by e^u, Jacobian included."""

    power: float
    up: float
    down: float

    def log_density(self, u: float) -> float:
        return self.power * u - self.up * math.exp(u) - self.down * math.exp(-u)

    def against(self, other: "Orbit") -> "Orbit":
        """The joint orbit, when this is multiplied by e^u and the other is divided by it."""
        return Orbit(self.power - other.power, self.up + other.down, self.down + other.up)


class ScalablePrior(Protocol):
    """The prior of a covariance that a move can multiply by ``exp(log_scale)``."""

    variables: list[Variable]
    parents: set[Variable]

    def log_density(self, point: Point, given: Point) -> Density: ...
    def orbit(self, point: Point) -> Orbit: ...
    def rescaled(self, point: Point, log_scale: float) -> Point: ...


class WishartPrior:
    """The prior of an `InverseWishart` matrix."""

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        require_prior(graph, rv, InverseWishartRV, LogCholesky, "InverseWishart")
        if rv.ndim != 2:
            raise StepDoesNotApply(f"{rv.name} is a batch of covariance matrices", rv)
        self.variables = [rv]
        self.parents = graph.term_parents(rv) - {rv}
        self.name = graph.value_name(rv)
        self.order = rv.type.shape[-1]
        self._diagonal = graph.transform(rv).diagonal
        self.nu, self.scale = map(graph.reader, parameters(rv))

    def value(self, point: Point) -> Floats:
        return unpack_covariance(point[self.name])

    def log_density(self, point: Point, given: Point) -> Density:
        # The Jacobian, |Sigma|^((p + 1) / 2), leaves the prior in the form of nu more rows.
        density = log_likelihood(self.value(point), self.nu(given), self.scale(given))
        return {self.variables[0]: density}

    def orbit(self, point: Point) -> Orbit:
        trace = np.vdot(inverse(self.value(point)), self.scale(point))
        return Orbit(-float(self.nu(point)) * self.order / 2, 0.0, trace / 2)

    def rescaled(self, point: Point, log_scale: float) -> Point:
        packed = point[self.name].copy()
        packed[self._diagonal] += log_scale / 2
        return {self.name: packed}


class GammaPrior:
    """The prior of `pm.InverseGamma` variances, or of `RightHaarScale`, its limit at zero."""

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        is_haar = isinstance(rv.owner.op, RightHaarScaleRV)
        op = RightHaarScaleRV if is_haar else InvGammaRV
        require_prior(graph, rv, op, LogTransform, "InverseGamma")
        self.variables = [rv]
        self.parents = graph.term_parents(rv) - {rv}
        self.name = graph.value_name(rv)
        self._zeros = np.zeros(graph.value_shape(rv))
        self._readers = [] if is_haar else list(map(graph.reader, parameters(rv)))

    def value(self, point: Point) -> Floats:
        return np.exp(point[self.name])

    def shape_and_rate(self, point: Point) -> list[Floats]:
        if not self._readers:
            return [self._zeros, self._zeros]
        return [self._zeros + read(point) for read in self._readers]

    def log_density(self, point: Point, given: Point) -> Density:
        shape, rate = self.shape_and_rate(given)
        return {self.variables[0]: -(shape * point[self.name] + rate / self.value(point)).sum()}

    def orbit(self, point: Point) -> Orbit:
        shape, rate = self.shape_and_rate(point)
        return Orbit(-float(shape.sum()), 0.0, float((rate / self.value(point)).sum()))

    def rescaled(self, point: Point, log_scale: float) -> Point:
        return {self.name: np.asarray(point[self.name] + log_scale)}

    def draw(self, rng: np.random.Generator, point: Point, count: float, squares: Floats) -> Point:
        """The conjugate draw, given `count` normal errors with this sum of squares."""
        shape, rate = self.shape_and_rate(point)
        gammas = rng.standard_gamma(shape + count / 2)
        return {self.name: np.asarray(np.log((rate + squares / 2) / gammas))}


class LoadingsPrior:
    """Normal loadings of mean zero, whose prior variances may be proportional to D^2."""

    def __init__(self, graph: ModelGraph, loadings: Variable, variances: Variable) -> None:
        require_prior(graph, loadings, NormalRV, type(None), "Normal")
        self.variables = [loadings]
        self.name = graph.value_name(loadings)
        mean, deviation = parameters(loadings)
        center = graph.constant(mean)
        if center is None or center.any():
            raise StepDoesNotApply(f"the prior mean of {loadings.name} is not zero", loadings)
        self.is_tied = variances in graph.parents(deviation)
        self.parents = graph.parents(deviation) - {variances}
        self._deviation = graph.reader(deviation)
        self._variances = graph.reader(variances)
        self._ones = np.ones(graph.value_shape(loadings))

    def require_proportional(self, graph: ModelGraph, variances: Variable) -> None:
        """Refuse a tied prior unless row i has the deviation c sqrt(D^2[i]), with c free of D^2.

        Whatever moves D^2 needs this. The variances must have the logarithmic transform.
        """
        if not self.is_tied:
            return
        (loadings,) = self.variables
        start = graph.initial_point
        name = graph.value_name(variances)
        shifts = np.random.default_rng(0).random(start[name].shape)
        # Once the deviation is known to be a monomial, one shift shows which variance a row takes.
        if power_of(graph, parameters(loadings)[1], variances) != 1 / 2 or not same(
            self.precisions(start) / self.precisions(start | {name: start[name] + shifts}),
            np.exp(shifts)[:, None],
        ):
            raise StepDoesNotApply(
                f"the prior variance of {loadings.name} is not proportional to {variances.name}",
                variances,
            )

    def precisions(self, point: Point) -> Floats:
        return self._ones / self._deviation(point) ** 2

    def log_density(self, point: Point, given: Point) -> Density:
        precisions = self.precisions(given)
        if self.is_tied:
            precisions *= (self._variances(given) / self._variances(point))[:, None]
        by_entry = np.log(precisions) - precisions * point[self.name] ** 2
        return {self.variables[0]: by_entry.sum() / 2}


class FactorPrior:
    """The priors of both parts of Lambda Lambda' + D^2."""

    def __init__(self, graph: ModelGraph, loadings: Variable, variances: Variable) -> None:
        self._loadings = LoadingsPrior(graph, loadings, variances)
        self._variances = GammaPrior(graph, variances)
        self._loadings.require_proportional(graph, variances)
        self.variables = [loadings, variances]
        self.parents = self._loadings.parents | self._variances.parents

    def log_density(self, point: Point, given: Point) -> Density:
        return self._loadings.log_density(point, given) | self._variances.log_density(point, given)

    def orbit(self, point: Point) -> Orbit:
        power, _, down = self._variances.orbit(point)
        if self._loadings.is_tied:
            return Orbit(power, 0.0, down)
        squares = self._loadings.precisions(point) * point[self._loadings.name] ** 2
        return Orbit(power + squares.size / 2, float(squares.sum()) / 2, down)

    def rescaled(self, point: Point, log_scale: float) -> Point:
        loadings = {self._loadings.name: math.exp(log_scale / 2) * point[self._loadings.name]}
        return loadings | self._variances.rescaled(point, log_scale)


def scalable_prior(graph: ModelGraph, covariance: Variable) -> ScalablePrior:
    """The prior that holds a covariance's scale. Raises `StepDoesNotApply` if there is none."""
    if parts := graph.once(factor_parts, covariance):
        return FactorPrior(graph, *parts)
    if covariance not in graph.model.free_RVs:
        raise StepDoesNotApply("a covariance has no scale of its own")
    if covariance.ndim == 2:
        return WishartPrior(graph, covariance)
    return GammaPrior(graph, covariance)
