"""Updates of the mean of an undirected or a bipartite network."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable

from ..core import Update
from ..graph import Density, GaussianBlock, ModelGraph, Point
from ..kernels.network import pair_effects
from ..views import PairNetwork
from ._network_step import NetworkStep


class _PairStep(NetworkStep[PairNetwork]):
    _takes = PairNetwork
    divisible = True
    _blocks: list[GaussianBlock]

    def log_density(self, point: Point, given: Point) -> Density:
        return self._density_with(point, given, *self._blocks)


class PairEffectsStep(_PairStep):
    """Draws (beta, a, b), or any part of it, for an `UndirectedNormal` or a `BipartiteNormal`."""

    name = "pair_effects"

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([*x.mean.coefficients.variables, *x.mean.sides] for x in cls._networks(graph))

    def _bind_network(self, graph: ModelGraph, network: PairNetwork) -> None:
        mean = network.mean
        uses = 1 + network.mean.is_symmetric
        self._require_among(
            [*mean.coefficients.variables, *mean.sides], "a coefficient or an additive effect"
        )
        effects = [block for block in mean.effects if block.variables[0] in self.variables]
        self._blocks = list(map(self._gaussian, [mean.coefficients, *effects]))
        self._design = mean.design[mean.coefficients.positions(self._blocks[0].variables)]
        cells = self._design.shape[1]
        covariates = self._design.reshape(
            -1, cells // np.prod(network.shape[-2:]), *network.shape[-2:]
        )
        self._sides = []
        for axis in (mean.sides[block.variables[0]] for block in effects):
            sums = pair_effects.node_sums(covariates, axis, uses)
            self._sides.append(pair_effects.Side(axis, uses, sums - sums.mean(1, keepdims=True)))
        with_levels = np.vstack([self._design, np.full((len(effects), cells), uses)])
        self._gram = with_levels @ with_levels.T

    def update(self, point: Point) -> Update:
        network = self._network
        (_, gradient, precision), *effects = expanded = [
            block.expand(point) for block in self._blocks
        ]
        increments = pair_effects.linear_increments(
            self.rng,
            network.complete_errors(self.rng, point),
            1 / (network.sigma2(point) * (1 + network.mean.is_symmetric)),
            self._design,
            self._gram,
            (gradient[0], precision),
            self._sides,
            [(own[:, 0], stiffness[0, 0]) for _, own, stiffness in effects],
        )
        changes: Point = {}
        for block, (values, _, _), increment in zip(
            self._blocks, expanded, increments, strict=True
        ):
            changes |= block.write(values + increment.reshape(values.shape))
        return changes, {}


class PairFactorStep(_PairStep):
    """Draws U and V of a `BipartiteNormal`, or U and Lambda of an `UndirectedNormal`, or one."""

    name = "pair_factors"

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return (network.mean.product for network in cls._networks(graph))

    def _bind_network(self, graph: ModelGraph, network: PairNetwork) -> None:
        self._require_among(network.mean.product, "a multiplicative effect")
        self._blocks = list(map(self._gaussian, network.mean.factors))

    def update(self, point: Point) -> Update:
        network = self._network
        rng = self.rng
        errors = network.complete_errors(rng, point)
        errors, weight = errors.mean(0), len(errors) / network.sigma2(point)
        U, other = (block.read(point).copy() for block in network.mean.factors)
        first, second = (block.expand(point)[1:] if block.width else None for block in self._blocks)
        if network.mean.is_symmetric:
            np.fill_diagonal(errors, 0)
            if first is not None:
                pair_effects.draw_eigenvectors_in_place(
                    rng.standard_normal(U.shape), errors, weight, U, other[0], *first
                )
            if second is not None:
                other += pair_effects.eigenvalue_increment(
                    rng, errors, weight, U, (second[0][0], second[1])
                )
        else:
            if first is not None:
                change = pair_effects.side_increment(rng, errors, weight, other, first)
                U = U + change
                errors = errors - change @ other.T
            if second is not None:
                other += pair_effects.side_increment(rng, errors.T, weight, U, second)
        return self._blocks[0].write(U) | self._blocks[1].write(other), {}
