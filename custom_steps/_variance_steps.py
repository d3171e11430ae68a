"""Conjugate updates of covariances and variances."""

import math
from collections.abc import Iterator

import numpy as np
from pymc.logprob.transforms import LogTransform
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import InvGammaRV, MvNormalRV

from pymc_multiway.custom_steps._base import CheckedStep, Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply, family
from pymc_multiway.custom_steps._model_graph import ModelGraph, parameters
from pymc_multiway.custom_steps._network import Network, NetworkStep, networks
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps.kernels.covariance import draw_inverse_wishart, unpack_covariance
from pymc_multiway.custom_steps.kernels.jit import Floats
from pymc_multiway.custom_steps.kernels.linalg import inverse
from pymc_multiway.distributions._inverse_wishart import InverseWishartRV, LogCholesky


def _require_prior(graph: ModelGraph, rv: Variable, op: type, transform: type, name: str) -> None:
    if not isinstance(rv.owner.op, op):
        raise StepDoesNotApply(f"the prior of {rv.name} is {family(rv)}, not {name}", rv)
    if type(graph.transform(rv)) is not transform:
        raise StepDoesNotApply(f"{rv.name} does not have its default transform", rv)


class InverseWishartStep(CheckedStep):
    """Draws an `InverseWishart` matrix that is the covariance of any `pm.MvNormal` variables."""

    name = "inverse_wishart"

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([rv] for rv in graph.model.free_RVs if isinstance(rv.owner.op, InverseWishartRV))

    def _bind(self, graph: ModelGraph) -> None:
        rv, *others = self._variables
        _require_prior(graph, rv, InverseWishartRV, LogCholesky, "InverseWishart")
        if others or rv.ndim != 2:
            raise StepDoesNotApply("it takes a single covariance matrix")
        self._name, self._order = graph.value_name(rv), rv.type.shape[-1]
        self._diagonal = graph.transform(rv).diagonal
        self._nu, self._scale = map(graph.reader, parameters(rv))
        self._children = {}
        for child in graph.model.basic_RVs:
            if isinstance(child.owner.op, MvNormalRV) and parameters(child)[1] is rv:
                mean = parameters(child)[0]
                self._require_fixed(
                    graph.parents(mean) | graph.parents(child), f"the mean of {child.name}"
                )
                # An observed child may be shared data, which is read at each sweep.
                self._children[child] = graph.live_reader(child), graph.reader(mean)

    def _scatters(self, point: Point) -> Iterator[tuple[int, Floats]]:
        """Each child's number of rows and its sum of squares."""
        for value, mean in self._children.values():
            deviations = (value(point) - mean(point)).reshape(-1, self._order)
            yield len(deviations), deviations.T @ deviations

    def _log_density(self, point: Point, given: Point) -> Density:
        packed = point[self._name]
        precision = inverse(unpack_covariance(packed))
        log_root = packed[self._diagonal].sum()
        # The Jacobian, |Sigma|^((p + 1) / 2), leaves the prior in the form of nu more rows.
        parts = [(self._nu(given), self._scale(given)), *self._scatters(given)]
        return {
            term: -rows * log_root - np.vdot(precision, scatter) / 2
            for term, (rows, scatter) in zip(
                [*self._variables, *self._children], parts, strict=True
            )
        }

    def _update(self, point: Point) -> Update:
        nu, scale = float(self._nu(point)), np.array(self._scale(point), dtype=float, order="C")
        for rows, scatter in self._scatters(point):
            nu += rows
            scale += scatter
        order, rng = self._order, self.rng
        chi_squares = np.array([rng.chisquare(nu - order + 1 + j) for j in range(order)])
        packed = draw_inverse_wishart(rng.standard_normal((order, order)), chi_squares, scale)
        return {self._name: packed}, {}


class ErrorVarianceStep(NetworkStep):
    """Draws the `pm.InverseGamma` error variance of a `DyadicNormal` (Fosdick 2013, C.1.4)."""

    name = "error_variance"

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        variances = (network.sigma2_expression for network in networks(graph))
        return ([variance] for variance in variances if variance in graph.model.free_RVs)

    def _bind_network(self, graph: ModelGraph, network: Network) -> None:
        self._require_among([network.sigma2_expression], "the error variance")
        (rv,) = self._variables
        _require_prior(graph, rv, InvGammaRV, LogTransform, "InverseGamma")
        others = network.mean.parents | graph.parents(network.rho_expression)
        self._require_fixed(others, f"the mean or the reciprocity of {network.rv.name}")
        self._name = graph.value_name(rv)
        self._shape, self._rate = map(graph.reader, parameters(rv))

    def _log_density(self, point: Point, given: Point) -> Density:
        log_variance = point[self._name]
        prior = -self._shape(given) * log_variance - self._rate(given) * np.exp(-log_variance)
        return self._network.log_density(point) | {self._variables[0]: prior}

    def _update(self, point: Point) -> Update:
        moments = self._network.moments(point)
        shape = float(self._shape(point)) + moments.cells / 2
        rate = float(self._rate(point)) + moments.quadratic_form(self._network.rho(point)) / 2
        return {self._name: np.array(math.log(rate / self.rng.standard_gamma(shape)))}, {}
