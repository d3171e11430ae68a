"""The group move along the origin of latent relations that are known only by their order."""

from collections.abc import Iterator

from pytensor.graph.basic import Variable

from ..core import Update
from ..graph import Block, Density, ModelGraph, Point, StepDoesNotApply
from ..kernels import gaussian_increment
from ..views import Network
from ._network_step import NetworkStep


def _has_only_order(network: Network) -> bool:
    return "stretch" in network.family.moves and not network.family.has_origin


def _effect_blocks(network: Network) -> list[Block]:
    effects = network.mean.effects
    return effects if isinstance(effects, list) else [effects]


class OriginMove(NetworkStep[Network]):
    """Adds one number to the additive effects of all nodes in a role, and moves Z along.

    The ranks and the errors stay as they are, so only the effects' prior decides the shift. Given
    Z, the effects' mean could move by only about 1 / sqrt(number of ties).

    Parameters
    ----------
    vars
        The Z of `OrdinalRelations` or `RowRankedRelations`, and any additive effects that do not
        drift.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "origin"
    divisible = True
    is_move = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for network in cls._networks(graph):
            if _has_only_order(network) and network.mean.node_effects:
                yield [network.rv, *network.mean.node_effects]

    def _bind_network(self, graph: ModelGraph, network: Network) -> None:
        self._require_latent()
        self._require_among([network.rv, *network.mean.node_effects], "an additive effect")
        if not _has_only_order(network):
            raise StepDoesNotApply("it needs ties that give nothing but an order")
        self._blocks = [
            self._gaussian(block)
            for block in _effect_blocks(network)
            if any(rv in self.variables for rv in block.variables)
        ]
        if not self._blocks:
            raise StepDoesNotApply("it needs additive effects")
        # An undirected tie holds the effects of both its nodes.
        self._effects_per_tie = 2 if network.structure == "undirected" else 1

    def log_density(self, point: Point, given: Point) -> Density:
        return self._density_with(point, given, *self._blocks)

    def update(self, point: Point) -> Update:
        changes: Point = {}
        shifts: list[float] = []
        for block in self._blocks:
            values, gradient, precision = block.expand(point | changes)
            noise = self.rng.standard_normal(block.width)
            shift = gaussian_increment(noise, gradient.sum(0), block.rows * precision)
            changes |= block.write(values + shift)
            shifts.extend(shift)
        latent = point[self._network.name] + self._effects_per_tie * sum(shifts)
        return changes | {self._network.name: latent}, {}
