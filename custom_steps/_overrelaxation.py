"""Overrelaxation of a latent network together with its mean."""

import numpy as np

from pymc_multiway.custom_steps._base import Update
from pymc_multiway.custom_steps._check import StepDoesNotApply
from pymc_multiway.custom_steps._latent_moves import LatentMeanMove
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network import Network
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps.kernels.dyadic_errors import weigh_errors
from pymc_multiway.custom_steps.kernels.latent import pack_pairs, unpack_pairs
from pymc_multiway.custom_steps.kernels.linear_effects import DesignMoments
from pymc_multiway.custom_steps.kernels.overrelaxation import Rows, overrelax_in_place


class OverrelaxationMove(LatentMeanMove):
    """Reflects Z, (beta, a, b), U and V in turn through their conditionals, several times over.

    Z pins its mean down far more tightly than the signs of Z do, so Gibbs draws of the two make a
    slow random walk. Reflections (Adler 1981; Neal 2003) keep going in one direction instead.
    Takes Z and any of the mean's variables.
    """

    name = "overrelaxation"
    _sees_all_factors = True
    # The number is drawn anew each time, since a fixed one could bring the mean full circle.
    _passes = (4, 10)

    def _bind_network(self, graph: ModelGraph, network: Network) -> None:
        super()._bind_network(graph, network)
        if len(self._variables) == 1:
            raise StepDoesNotApply("it needs a term in the mean as well")
        mean, (coefficients, effects, _) = network.mean, self._blocks
        self._design = mean.design_of(coefficients.variables)
        self._moments = DesignMoments.of(self._design)
        self._effect_roles = mean.effect_roles(effects.variables)
        self._factor_roles = mean.factor_roles(self._variables)

    def _update(self, point: Point) -> Update:
        network = self._network
        rho, sigma2, relations = network.rho(point), network.sigma2(point), network.relations(point)
        latent, diagonal = pack_pairs(relations), relations.diagonal().copy()
        spares = self.rng.standard_exponential(latent.shape)
        spares *= 2 * sigma2 * (1 - rho**2)
        weighted_dyad = np.empty_like(self._design.dyad)
        for slot, covariate in enumerate(self._design.dyad):
            weighted_dyad[slot] = weigh_errors(covariate, rho, sigma2)
        rows = [Rows(block.read(point).copy(), *block.prior(point)) for block in self._blocks]
        coefficients, effects, factors = rows
        overrelax_in_place(
            int(self.rng.integers(*self._passes, endpoint=True)),
            spares,
            latent,
            diagonal,
            network.weighted_errors(self.rng, point, rho, sigma2),
            network.signs(packed=True),
            rho,
            sigma2,
            self._design,
            self._moments,
            weighted_dyad,
            coefficients,
            effects,
            self._effect_roles,
            factors,
            self._factor_roles,
        )
        changes = {network.name: unpack_pairs(latent, diagonal)}
        for block, moved in zip(self._blocks, rows, strict=True):
            changes |= block.write(moved.values)
        return changes, {}
