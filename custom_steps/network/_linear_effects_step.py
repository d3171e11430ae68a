"""The joint draw of regression coefficients and additive effects."""

from collections.abc import Iterator

from pytensor.graph.basic import Variable

from ..core import Update
from ..graph import Density, ModelGraph, Point
from ..kernels.network import linear_effects_increment
from ..views import DirectedNetwork
from ._network_step import DirectedStep


class LinearEffectsStep(DirectedStep):
    """Draws (beta, a, b), or any part of it, from its normal conditional (Fosdick 2013, C.1.1).

    Parameters
    ----------
    vars
        Any of the coefficients and the sender and receiver effects in the mean of a `DyadicNormal`,
        with normal priors.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "linear_effects"
    _proposes = True
    divisible = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for network in cls._networks(graph):
            yield network.mean.coefficients.variables + network.mean.effects.variables

    def _bind_network(self, graph: ModelGraph, network: DirectedNetwork) -> None:
        mean = network.mean
        linear = mean.coefficients.variables + mean.effects.variables
        self._require_among(linear, "a coefficient or an additive effect")
        self._coefficients = self._gaussian(mean.coefficients)
        self._effects = self._gaussian(mean.effects)
        self._design, self._moments = mean.design_of(self._coefficients.variables)
        self._roles = mean.effect_roles(self._effects.variables)

    def log_density(self, point: Point, given: Point) -> Density:
        return self._density_with(point, given, self._coefficients, self._effects)

    def update(self, point: Point) -> Update:
        network = self._network
        rho = network.rho(point)
        sigma2 = network.sigma2(point)
        beta, beta_gradient, beta_precision = self._coefficients.expand(point)
        effects, effect_gradient, effect_precision = self._effects.expand(point)
        beta_increment, effect_increment = linear_effects_increment(
            self.rng.standard_normal(beta.size + effects.size),
            network.complete_errors(self.rng, point),
            rho,
            sigma2,
            self._design,
            self._moments,
            beta_gradient[0],
            beta_precision,
            self._roles,
            effect_gradient,
            effect_precision,
        )
        changes = self._coefficients.write(beta + beta_increment)
        return changes | self._effects.write(effects + effect_increment), {}
