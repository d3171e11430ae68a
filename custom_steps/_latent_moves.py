"""Group moves that carry the latent relations along with the parameters (Fosdick 2013, 4.4)."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._base import Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network import Network, NetworkStep, networks
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps.kernels.dyadic_errors import weigh_errors
from pymc_multiway.custom_steps.kernels.latent import translate
from pymc_multiway.custom_steps.kernels.linalg import dot, row_products
from pymc_multiway.custom_steps.kernels.scale import draw_scale


class TranslationMove(NetworkStep):
    """The translation group moves for {Z, a} and {Z, b} (section 4.4.2).

    Each row of Z moves with its sender effect, then each column with its receiver effect, as far
    as the observed signs allow. Takes Z and the additive effects.
    """

    name = "translation"
    _divisible = _is_move = True

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for network in networks(graph):
            if network.is_latent and network.mean.effects.variables:
                yield [network.rv, *network.mean.effects.variables]

    def _bind_network(self, graph: ModelGraph, network: Network) -> None:
        mean = network.mean
        self._require_latent()
        self._require_among([network.rv, *mean.effects.variables], "an additive effect")
        self._effects = self._gaussian(mean.effects)
        self._roles = mean.effect_roles(self._effects.variables).tolist()
        if not self._roles:
            raise StepDoesNotApply("it needs sender or receiver effects")

    def _log_density(self, point: Point, given: Point) -> Density:
        return self._network.log_density(point) | self._effects.log_prior(point, given)

    def _update(self, point: Point) -> Update:
        latent, signs = self._network.relations(point), self._network.signs()
        effects = self._effects.read(point).copy()
        mean, precision = self._effects.prior(point)
        for column, role in enumerate(self._roles):
            gradient = (mean - effects) @ precision[column]
            latent, shifts = translate(
                self.rng, latent, signs, role, gradient, precision[column, column]
            )
            effects[:, column] += shifts
        return {self._network.name: latent} | self._effects.write(effects), {}


class LatentMeanMove(NetworkStep):
    """A move of a constrained Z together with any of its mean's variables."""

    _divisible = _is_move = True
    # Whether the factors' block keeps the columns of U or V that the move does not own.
    _sees_all_factors: ClassVar[bool] = False

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for network in networks(graph):
            if network.constraint is not None:
                yield [network.rv, *network.mean.variables]

    def _bind_network(self, graph: ModelGraph, network: Network) -> None:
        mean = network.mean
        self._require_latent()
        self._require_among([network.rv, *mean.variables], "a term in the mean")
        self._blocks = (
            self._gaussian(mean.coefficients),
            self._gaussian(mean.effects),
            self._gaussian(mean.factors, whole=self._sees_all_factors),
        )

    def _log_density(self, point: Point, given: Point) -> Density:
        density = self._network.log_density(point)
        for block in self._blocks:
            density |= block.log_prior(point, given)
        return density


class ScaleMove(LatentMeanMove):
    """The scale group move (g Z, g beta, g a, g b, sqrt(g) U, sqrt(g) V) (section 4.4.1).

    Takes Z and any of the mean's variables. Terms that it is not given stay as they are.
    """

    name = "scale"
    stats_dtypes_shapes: ClassVar = {"scale_accept": (np.float64, [])}
    _progress_columns: ClassVar = {"scale_accept": "Accept scale"}

    def _bind_network(self, graph: ModelGraph, network: Network) -> None:
        super()._bind_network(graph, network)
        mean, self._linear, self._factors = network.mean, self._blocks[:2], self._blocks[2]
        if self._factors.width not in (0, mean.factors.width):
            raise StepDoesNotApply(
                "U and V can only be scaled together", self._factors.variables[0]
            )
        self._dimension = (
            network.nodes**2
            + sum(block.rows * block.width for block in self._linear)
            + network.nodes * self._factors.width / 2
        )
        self._has_unscaled_terms = mean.offset is not None or any(
            rv not in self._variables for rv in mean.variables
        )

    def _scaled_mean(self, point: Point, scale: float) -> Point:
        changes = self._factors.write(math.sqrt(scale) * self._factors.read(point))
        for block in self._linear:
            changes |= block.write(scale * block.read(point))
        return changes

    def _coefficients(self, point: Point) -> tuple[float, float, float]:
        """Minus the log density along the orbit, as coefficients of g^2, g and sqrt(g)."""
        network = self._network
        errors, unscaled = network.errors(point), None
        if self._has_unscaled_terms:
            unscaled = network.mean(point | self._scaled_mean(point, 0.0))
            errors += unscaled
        weighted = weigh_errors(errors, network.rho(point), network.sigma2(point)).ravel()
        quadratic = dot(weighted, errors.ravel()) / 2
        linear = 0.0 if unscaled is None else -dot(weighted, unscaled.ravel())

        powers = []
        for block in self._blocks:
            values, (mean, precision) = block.read(point), block.prior(point)
            weighted = row_products(values, precision).ravel()
            powers.append((dot(weighted, values.ravel()) / 2, -dot(weighted, mean.ravel())))
        *linear_powers, (factor_square, factor_cross) = powers
        for square, cross in linear_powers:
            quadratic += square
            linear += cross
        return quadratic, linear + factor_square, factor_cross

    def _update(self, point: Point) -> Update:
        scale, acceptance = draw_scale(self.rng, self._dimension, *self._coefficients(point))
        latent = {self._network.name: scale * self._network.relations(point)}
        return latent | self._scaled_mean(point, scale), {"scale_accept": acceptance}
