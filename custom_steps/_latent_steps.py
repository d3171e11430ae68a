"""Updates of the latent relations Z and their reciprocity rho."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._base import Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network import DirectedNetwork, Network
from pymc_multiway.custom_steps._network_step import DirectedStep, NetworkStep
from pymc_multiway.custom_steps._random_walk import RandomWalk
from pymc_multiway.custom_steps._readers import Point, from_interval
from pymc_multiway.custom_steps._scalar_prior import ScalarPrior, sole_scalar
from pymc_multiway.custom_steps.kernels.jit import Integers
from pymc_multiway.custom_steps.kernels.latent import (
    draw_sides_in_place,
    log_probability,
    surer_sides,
)
from pymc_multiway.custom_steps.kernels.ordered_latent import draw_in_order
from pymc_multiway.custom_steps.kernels.pairs import unpack_pairs

# Tuning sweeps that begin with long proposals for rho.
_SEARCHES = 50


def _redrawn_in_order(rng: np.random.Generator, network: Network, point: Point) -> Point:
    latent, allowed = point[network.name].flatten(), network.observations().allowed
    mean, spread = network.cells(network.mean(point)), (network.rho(point), network.sigma2(point))
    draw_in_order(rng, latent, mean, allowed.signs, allowed.order, network.partners, *spread)
    return network.write(latent)


class LatentStep(NetworkStep[Network]):
    """Draws a network's latent relations from their truncated normals (Fosdick 2013, C.1.5)."""

    name = "latent"

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([network.rv] for network in cls._networks(graph) if network.is_latent)

    def _bind_network(self, graph: ModelGraph, network: Network) -> None:
        self._require_among([network.rv], "the latent matrix")

    def _log_density(self, point: Point, given: Point) -> Density:
        return self._network.log_density(point)

    def _update(self, point: Point) -> Update:
        return _redrawn_in_order(self.rng, self._network, self._inside(point)), {}


class _RhoWalk(RandomWalk, DirectedStep):
    """A random walk on the scalar behind rho, under any prior."""

    def _bind_rho(self, graph: ModelGraph, network: DirectedNetwork) -> None:
        rv = sole_scalar(graph, network.rho_expression)
        if rv is None or rv not in self._variables:
            raise StepDoesNotApply(f"it needs the one scalar that sets rho for {network.rv.name}")
        if rv in network.mean.parents | graph.parents(network.sigma2_expression):
            raise StepDoesNotApply(f"{network.rv.name} depends on {rv.name} beyond rho", rv)
        self._prior = ScalarPrior(graph, rv, [network.rv])
        self._bounds = self._prior.uniform_bounds if rv is network.rho_expression else None
        # The conditional sd of logit((1 + rho) / 2) is about 2 / sqrt(pairs).
        self._initial_width = 2.4 * 2 * math.sqrt(2 / math.prod(network.shape))

    def _log_density(self, point: Point, given: Point) -> Density:
        value = float(point[self._prior.name])
        return self._network.log_density(point) | self._prior.log_density(value, given)

    def _rho(self, value: float, point: Point) -> float:
        if self._bounds is not None:
            return from_interval(value, *self._bounds)
        return self._network.rho(point | {self._prior.name: np.array(value)})

    def _walk_rho(
        self, value: float, point: Point, log_likelihood: Callable[[float], float], proposals: int
    ) -> tuple[float, float]:
        def log_target(value: float) -> float:
            log_prior = sum(self._prior.log_density(value, point).values())
            return log_prior + log_likelihood(self._rho(value, point))

        if self.tune and self._adaptations < _SEARCHES:
            value = self._leap(value, log_target)
        return self._walk(value, log_target, proposals)

    def _leap(self, value: float, log_target: Callable[[float], float]) -> float:
        """Proposals of every size. In a large network the walk would need hundreds of sweeps to
        arrive, since its width is that of the posterior.
        """
        current = log_target(value)
        for width in np.geomspace(1, self._initial_width, 4):
            proposal = value + width * self.rng.standard_normal()
            proposed = log_target(proposal)
            if proposed - current > -self.rng.standard_exponential():
                value, current = proposal, proposed
        return value


class RhoStep(_RhoWalk):
    """Metropolis updates of rho given the errors' sums of squares (Fosdick 2013, C.1.3).

    Takes rho, or the one scalar of which rho is a function. Any prior will do.
    """

    name = "rho"
    stats_dtypes_shapes: ClassVar = {"rho_accept": (np.float64, []), "rho_width": (np.float64, [])}
    _progress_columns: ClassVar = {"rho_accept": "Accept rho"}

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        found = (sole_scalar(graph, network.rho_expression) for network in cls._networks(graph))
        return ([rv] for rv in found if rv is not None)

    def _bind_network(self, graph: ModelGraph, network: DirectedNetwork) -> None:
        self._require_among([sole_scalar(graph, network.rho_expression)], "the reciprocity")
        self._bind_rho(graph, network)

    def _update(self, point: Point) -> Update:
        network, name = self._network, self._prior.name
        log_likelihood = partial(network.moments(point).log_density, sigma2=network.sigma2(point))
        proposals = 3 if self._bounds is None else 10
        value, acceptance = self._walk_rho(float(point[name]), point, log_likelihood, proposals)
        return {name: np.array(value)}, {"rho_accept": acceptance, "rho_width": self._width}


class JointLatentRhoStep(_RhoWalk):
    """The joint Metropolis step for {Z, rho} with constrained relations (Fosdick 2013, 4.4.3).

    rho moves with one cell of each pair integrated out, and Z is then drawn given the new rho. All
    of Z is redrawn whether or not rho moves, so this step replaces `LatentStep` and `RhoStep`.
    Takes Z and rho; any prior on rho will do.

    The cell that goes is the one whose tie the mean predicts the more surely. Most pairs then say
    nothing about rho, as their ties do, and rho takes long strides. With ``by_triangle=True`` each
    triangle of Z goes in turn, as in the thesis.

    Ranked cells bound each other. Given the least cell of each level the others do not, so those
    are the ones integrated out, and a plain sweep of Z comes first.
    """

    name = "joint_latent_rho"
    stats_dtypes_shapes: ClassVar = {
        "joint_rho_accept": (np.float64, []),
        "joint_rho_width": (np.float64, []),
    }
    _progress_columns: ClassVar = {"joint_rho_accept": "Accept Z, rho"}

    def __init__(
        self, vars: Sequence[Variable], *, by_triangle: bool = False, **options: Any
    ) -> None:
        self._by_triangle = by_triangle
        super().__init__(vars, **options)

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for network in cls._networks(graph):
            rv = sole_scalar(graph, network.rho_expression)
            if network.constraint is not None and rv is not None:
                yield [network.rv, rv]

    def _bind_network(self, graph: ModelGraph, network: DirectedNetwork) -> None:
        self._require_latent()
        allowed = [network.rv, sole_scalar(graph, network.rho_expression)]
        self._require_among(allowed, "the latent matrix or the reciprocity")
        self._bind_rho(graph, network)
        for term in self._prior.terms:
            if network.rv in graph.term_parents(term):
                raise StepDoesNotApply(f"{term.name} also depends on {network.rv.name}", network.rv)

    def _update(self, point: Point) -> Update:
        network, point = self._network, self._inside(point)
        if network.observations().allowed.is_ordered:
            point = point | _redrawn_in_order(self.rng, network, point)
        name, sigma2 = self._prior.name, network.sigma2(point)
        cells = *network.latent_and_errors(point), network.limits(point)
        rounds: list[Integers]
        if self._by_triangle:
            rounds = [np.full(cells[0].shape[1], side, np.uint8) for side in (0, 1)]
        else:
            rounds = [surer_sides(*cells, sigma2)]
        value, acceptance = float(point[name]), 0.0
        for sides in rounds:
            log_likelihood = partial(log_probability, *cells, sides, sigma2)
            value, accepted = self._walk_rho(value, point, log_likelihood, 4 // len(rounds))
            acceptance += accepted / len(rounds)
            spread = self._rho(value, point), sigma2
            draw_sides_in_place(self.rng, *cells, sides, 2 // len(rounds), network.nodes, *spread)
        stats = {"joint_rho_accept": acceptance, "joint_rho_width": self._width}
        return network.write(unpack_pairs(cells[0], network.nodes)) | {name: np.array(value)}, stats
