"""Updates of the latent relations Z, alone or with their reciprocity rho."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from pytensor.graph.basic import Variable

from ..core import Update
from ..graph import Density, ModelGraph, Point, StepDoesNotApply, sole_scalar
from ..kernels import Integers
from ..kernels.network import (
    draw_sides_in_place,
    log_probability,
    surer_sides,
    unpack_pairs,
)
from ..views import DirectedNetwork, Network
from ._network_step import NetworkStep
from ._rho_step import RhoWalk


def _redrawn_in_order(rng: np.random.Generator, network: Network, point: Point) -> Point:
    latent = point[network.name].flatten()
    allowed = network.observations().allowed
    mean = network.cells(network.mean(point))
    spread = (network.rho(point), network.sigma2(point))
    allowed.redraw(rng, latent, mean, network.partners, *spread)
    return network.write(latent)


class LatentStep(NetworkStep[Network]):
    """Draws a network's latent relations from their truncated normals (Fosdick 2013, C.1.5).

    Parameters
    ----------
    vars
        Z, the latent matrix.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "latent"

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([network.rv] for network in cls._networks(graph) if network.is_latent)

    def _bind_network(self, graph: ModelGraph, network: Network) -> None:
        self._require_among([network.rv], "the latent matrix")

    def log_density(self, point: Point, given: Point) -> Density:
        return self._network.log_density(point)

    def update(self, point: Point) -> Update:
        return _redrawn_in_order(self.rng, self._network, self._inside(point)), {}


class JointLatentRhoStep(RhoWalk):
    """The joint Metropolis step for {Z, rho} with constrained relations (Fosdick 2013, 4.4.3).

    rho moves with one cell of each pair integrated out, and Z is then drawn given the new rho. All
    of Z is redrawn whether or not rho moves, so this step replaces `LatentStep` and `RhoStep`.

    The cell that is integrated out is the one whose tie the mean predicts the more surely. What
    is left of most pairs then says little about rho, which can take long strides.

    Ranked cells bound each other. Given the least cell of each level the others do not, so those
    are the ones integrated out, and a plain sweep of Z comes first.

    Parameters
    ----------
    vars
        Z and rho. Any prior on rho will do.
    by_triangle
        Whether to integrate out each triangle of Z in turn instead, as in the thesis.
    **options
        As for `CheckedStep`.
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

    def __repr__(self) -> str:
        # A checkpoint knows its steps by this text.
        return super().__repr__() + " by triangle" * self._by_triangle

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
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

    def update(self, point: Point) -> Update:
        network = self._network
        point = self._inside(point)
        if network.observations().allowed.is_ordered:
            point = point | _redrawn_in_order(self.rng, network, point)
        name = self._prior.name
        sigma2 = network.sigma2(point)
        cells = *network.latent_and_errors(point), network.limits(point)
        rounds: list[Integers]
        if self._by_triangle:
            rounds = [np.full(cells[0].shape[1], side, np.uint8) for side in (0, 1)]
        else:
            rounds = [surer_sides(*cells, sigma2)]
        value = float(point[name])
        acceptance = 0.0
        for sides in rounds:
            log_likelihood = partial(log_probability, *cells, sides, sigma2)
            value, accepted = self._walk_rho(value, point, log_likelihood, 4 // len(rounds))
            acceptance += accepted / len(rounds)
            spread = self._rho(value, point), sigma2
            draw_sides_in_place(self.rng, *cells, sides, 2 // len(rounds), network.nodes, *spread)
        stats = {"joint_rho_accept": acceptance, "joint_rho_width": self._width}
        return network.write(unpack_pairs(cells[0], network.nodes)) | {name: np.array(value)}, stats
