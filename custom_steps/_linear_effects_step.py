"""The joint draw of regression coefficients and additive effects."""

from collections.abc import Iterator

from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._base import Update
from pymc_multiway.custom_steps._check import Density
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network import DirectedNetwork
from pymc_multiway.custom_steps._network_step import DirectedStep
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps.kernels.linear_effects import linear_effects_increment


class LinearEffectsStep(DirectedStep):
    """Draws (beta, a, b), or any part of it, from its normal conditional (Fosdick 2013, C.1.1).

    Takes the coefficients and the sender and receiver effects in the mean of a `DyadicNormal`.
    """

    name = "linear_effects"
    _divisible = True

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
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

    def _log_density(self, point: Point, given: Point) -> Density:
        return self._density_with(point, given, self._coefficients, self._effects)

    def _update(self, point: Point) -> Update:
        network = self._network
        rho, sigma2 = network.rho(point), network.sigma2(point)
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
