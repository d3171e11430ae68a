"""Overrelaxation of a latent network together with its mean."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable

from ..core import Accepts, Update
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels.network import (
    Rows,
    draw_factor_columns,
    linear_effects_increment,
    overrelax_in_place,
    reflect_latent_in_place,
    subtract_linear,
    unpack_pairs,
)
from ..views import DirectedNetwork
from ._network_step import DirectedStep

# The number of passes is drawn anew each time, since a fixed one could bring the mean full circle.
_PASSES = (4, 10)
# A large network with plenty of both zeros and ones fixes the mean nearly as well as Z does.
# rho is then the slowest, and more passes do not help it.
_PASSES_IF_WELL_INFORMED = (2, 6)
_MANY_NODES = 200
_LEAST_RARER_SHARE = 0.1


def _passes_for(network: DirectedNetwork) -> tuple[int, int]:
    allowed = network.observations().allowed
    rarer_share = min(np.mean(allowed.signs > 0), np.mean(allowed.signs < 0))
    is_large = allowed.is_signs_only and network.nodes > _MANY_NODES
    is_well_informed = is_large and rarer_share > _LEAST_RARER_SHARE
    return _PASSES_IF_WELL_INFORMED if is_well_informed else _PASSES


class OverrelaxationMove(DirectedStep):
    """Reflects Z, (beta, a, b), U and V in turn through their conditionals, several times over.

    Z pins its mean down far more tightly than the ties do, so Gibbs draws of the two make a slow
    random walk. Reflections (Adler 1981; Neal 2003) keep going in one direction instead.

    Parameters
    ----------
    vars
        The latent Z of a directed network, and at least one variable of its mean.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "overrelaxation"
    _proposes = True
    divisible = True
    is_move = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for network in cls._networks(graph):
            # Reflections that leave the nodes' paths in place would gain too little.
            if network.constraint is not None and not network.mean.paths.by_node:
                yield [network.rv, *network.mean.variables]

    def _bind_network(self, graph: ModelGraph, network: DirectedNetwork) -> None:
        mean = network.mean
        self._require_latent()
        self._require_among([network.rv, *mean.variables], "a term in the mean")
        if len(self.variables) == 1:
            raise StepDoesNotApply("it needs a term in the mean as well")
        coefficients = self._gaussian(mean.coefficients)
        effects = self._gaussian(mean.effects)
        self._blocks = coefficients, effects, self._gaussian(mean.factors, whole=True)
        self._design, self._moments = mean.design_of(coefficients.variables)
        self._effect_roles = mean.effect_roles(effects.variables)
        self._factor_roles = mean.factor_roles(self.variables)
        self._passes = _passes_for(network)

    def log_density(self, point: Point, given: Point) -> Density:
        return self._density_with(point, given, *self._blocks)

    def update(self, point: Point) -> Update:
        network = self._network
        rho = network.rho(point)
        sigma2 = network.sigma2(point)
        latent, errors = network.latent_and_errors(point)
        spares = self.rng.exponential(2 * sigma2 * (1 - rho**2), latent.shape[1])
        rows = []
        for block in self._blocks:
            values, gradient, precision = block.expand(point)
            rows.append(Rows(values.copy(), gradient, precision))
        coefficients, effects, factors = rows
        overrelax_in_place(
            int(self.rng.integers(*self._passes, endpoint=True)),
            spares,
            latent,
            errors,
            network.limits(self.rng, point),
            rho,
            sigma2,
            self._design,
            self._moments,
            coefficients,
            effects,
            self._effect_roles,
            factors,
            self._factor_roles,
            self._blocks[1].coupling(self._blocks[2], point),
        )
        changes = network.write(unpack_pairs(latent, network.nodes))
        for block, moved in zip(self._blocks, rows, strict=True):
            changes |= block.write(moved.values)
        return changes, {}

    def _correctable(self) -> list[Variable]:
        return [rv for block in self._blocks[:2] for rv in block.variables]

    def _corrected_update(self, point: Point, accepts: Accepts) -> Point:
        """The kernel's passes one by one, since a reflection of (beta, a, b) may be rejected."""
        network = self._network
        coefficients, effects, factors = self._blocks
        rho = network.rho(point)
        sigma2 = network.sigma2(point)
        latent, errors = network.latent_and_errors(point)
        limits = network.limits(self.rng, point)
        spares = self.rng.exponential(2 * sigma2 * (1 - rho**2), latent.shape[1])
        no_noise = np.zeros((factors.width // 2, network.nodes))
        for _ in range(self.rng.integers(*self._passes, endpoint=True)):
            reflect_latent_in_place(spares, latent, errors, limits, network.nodes, rho)
            beta, beta_gradient, beta_precision = coefficients.expand(point)
            ab, *effect_prior = effects.expand(point)
            to_beta_mean, to_effect_mean = linear_effects_increment(
                np.zeros(beta.size + ab.size),
                errors,
                rho,
                sigma2,
                self._design,
                self._moments,
                beta_gradient[0],
                beta_precision,
                self._effect_roles,
                *effect_prior,
            )
            steps = 2 * to_beta_mean, 2 * to_effect_mean
            proposal = point | coefficients.write(beta + steps[0]) | effects.write(ab + steps[1])
            if accepts(proposal):
                point = proposal
                subtract_linear(errors, self._design, *steps, self._effect_roles)
            for role in self._factor_roles:
                UV, gradient, precision = factors.expand(point)
                UV = draw_factor_columns(
                    no_noise, errors, rho, sigma2, UV, role, gradient, precision, 2.0
                )
                point = point | factors.write(UV)
        return point | network.write(unpack_pairs(latent, network.nodes))
