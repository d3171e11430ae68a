"""The base class of the network steps."""

from collections.abc import Sequence
from typing import ClassVar, Generic, TypeVar

import numpy as np
from pytensor.graph.basic import Variable

from ..core import CheckedStep
from ..graph import Block, Density, GaussianBlock, JointRows, ModelGraph, Point, StepDoesNotApply
from ..views import DirectedNetwork, Network, networks

_View = TypeVar("_View", bound=Network)


class NetworkStep(CheckedStep, Generic[_View]):
    """A step for variables of one network, found as `_network` before `_bind_network` runs."""

    _takes: ClassVar[type[Network]] = Network
    _network: _View

    @classmethod
    def _networks(cls, graph: ModelGraph) -> list[_View]:
        return [network for network in networks(graph) if isinstance(network, cls._takes)]  # type: ignore[misc]

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        found = [
            network for network in self._networks(graph) if mine & graph.term_parents(network.rv)
        ]
        if not found:
            kind = "DyadicNormal" if self._takes is DirectedNetwork else "such network"
            raise StepDoesNotApply(f"no {kind} depends on {self.variables[0].name}")
        self._network = next((network for network in found if network.rv in mine), found[0])
        self._joints: set[JointRows] = set()
        self._bind_network(graph, self._network)

    def _bind_network(self, graph: ModelGraph, network: _View) -> None:
        raise NotImplementedError

    def _density_with(self, point: Point, given: Point, *blocks: GaussianBlock) -> Density:
        """The network's terms, and the priors of these blocks."""
        density = self._network.log_density(point)
        for block in blocks:
            density |= block.log_prior(point, given)
        return density

    def augmented(self, point: Point) -> Point:
        for joint in self._joints:
            point = joint.completed(self.rng, point)
        return point

    def start(self) -> Point:
        point = self.graph.initial_point
        network = self._network
        if network.constraint is None:
            return point
        start = network.family.feasible_point(network.observations().values.reshape(network.shape))
        return point | network.write(np.nan_to_num(network.cells(start)))

    def feasible(self, point: Point) -> Point:
        return self._network.feasible(point)

    def start_chain(self) -> None:
        super().start_chain()
        self._checked: object = None

    def _inside(self, point: Point) -> Point:
        """A chain's start, or the point after `pm.set_data`, may lie outside S(Y)."""
        allowed = self._network.observations().allowed
        if self._checked is allowed:
            return point
        self._checked = allowed
        return point if allowed.holds(point[self._network.name].ravel()) else self.feasible(point)

    def _require_among(self, allowed: Sequence[Variable], role: str) -> None:
        for rv in self.variables:
            if rv not in allowed:
                raise StepDoesNotApply(f"{rv.name} is not {role} of {self._network.rv.name}", rv)

    def _require_latent(self) -> None:
        if not self._network.is_latent or self._network.rv not in self.variables:
            raise StepDoesNotApply(f"it needs {self._network.rv.name} as a latent variable")

    def _gaussian(self, block: Block, whole: bool = False) -> GaussianBlock:
        """This step's part of a block of the mean; `whole` keeps the rest's columns as well."""
        graph = self.graph
        network = self._network
        mine = [rv for rv in block.variables if rv in self.variables]
        variables = block.variables if whole else mine
        gaussian = GaussianBlock(graph, variables, block.rows, mine, is_joint=True)
        self._joints |= {gaussian.joint} if gaussian.joint is not None else set()
        self.require_fixed(gaussian.parents, f"the prior of {', '.join(rv.name for rv in mine)}")
        spread = [x for x in (network.rho_expression, network.sigma2_expression) if x is not None]
        self.require_fixed(
            set().union(*map(graph.parents, spread)), f"the error covariance of {network.rv.name}"
        )
        return gaussian


class DirectedStep(NetworkStep[DirectedNetwork]):
    _takes = DirectedNetwork
