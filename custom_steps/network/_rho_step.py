"""Metropolis updates of a network's reciprocity rho."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import ClassVar

import numpy as np
from pytensor.graph.basic import Variable

from ..core import RandomWalk, Update
from ..graph import (
    Density,
    ModelGraph,
    Point,
    ScalarPrior,
    StepDoesNotApply,
    from_interval,
    sole_scalar,
)
from ..views import DirectedNetwork
from ._network_step import DirectedStep

# Tuning walks that begin with long proposals for rho.
_SEARCHES = 50


class RhoWalk(RandomWalk, DirectedStep):
    """A random walk on the scalar behind rho, under any prior."""

    def _bind_rho(self, graph: ModelGraph, network: DirectedNetwork) -> None:
        rv = sole_scalar(graph, network.rho_expression)
        if rv is None or rv not in self.variables:
            raise StepDoesNotApply(f"it needs the one scalar that sets rho for {network.rv.name}")
        if rv in network.mean.parents | graph.parents(network.sigma2_expression):
            raise StepDoesNotApply(f"{network.rv.name} depends on {rv.name} beyond rho", rv)
        self._prior = ScalarPrior(graph, rv, [network.rv])
        self._bounds = self._prior.uniform_bounds if rv is network.rho_expression else None
        # The conditional sd of logit((1 + rho) / 2) is about 2 / sqrt(pairs).
        self._initial_width = 2.4 * 2 * math.sqrt(2 / math.prod(network.shape))

    def followed(self) -> list[Variable]:
        return [self._network.rho_expression, *self._prior.interpreted]

    def log_density(self, point: Point, given: Point) -> Density:
        value = float(point[self._prior.name])
        return self._network.log_density(point) | self._prior.log_density(value, given)

    def _rho(self, value: float, point: Point) -> float:
        """The rho that an unconstrained value of the scalar stands for."""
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
        """The value after Metropolis proposals of every size, from 1 down to the walk's width.

        In a large network the walk alone would need hundreds of sweeps to arrive, since its width
        is that of the posterior.
        """
        current = log_target(value)
        for width in np.geomspace(1, self._initial_width, 4):
            proposal = value + width * self.rng.standard_normal()
            proposed = log_target(proposal)
            if proposed - current > -self.rng.standard_exponential():
                value = proposal
                current = proposed
        return value


class RhoStep(RhoWalk):
    """Metropolis updates of rho given the errors' sums of squares (Fosdick 2013, C.1.3).

    Parameters
    ----------
    vars
        The rho of a `DyadicNormal`, or the one scalar of which rho is a function. Any prior will
        do.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "rho"
    stats_dtypes_shapes: ClassVar = {"rho_accept": (np.float64, []), "rho_width": (np.float64, [])}
    _progress_columns: ClassVar = {"rho_accept": "Accept rho"}

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        found = (sole_scalar(graph, network.rho_expression) for network in cls._networks(graph))
        return ([rv] for rv in found if rv is not None)

    def _bind_network(self, graph: ModelGraph, network: DirectedNetwork) -> None:
        self._require_among([sole_scalar(graph, network.rho_expression)], "the reciprocity")
        self._bind_rho(graph, network)

    def update(self, point: Point) -> Update:
        network = self._network
        name = self._prior.name
        log_likelihood = partial(network.moments(point).log_density, sigma2=network.sigma2(point))
        proposals = 3 if self._bounds is None else 10
        value, acceptance = self._walk_rho(float(point[name]), point, log_likelihood, proposals)
        return {name: np.array(value)}, {"rho_accept": acceptance, "rho_width": self._width}
