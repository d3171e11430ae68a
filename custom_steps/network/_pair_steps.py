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
    """A step for some blocks of the mean of an undirected or a bipartite network."""

    _takes = PairNetwork
    divisible = True
    _blocks: list[GaussianBlock]

    def log_density(self, point: Point, given: Point) -> Density:
        return self._density_with(point, given, *self._blocks)


class PairEffectsStep(_PairStep):
    """Draws (beta, a, b), or any part of it, for an `UndirectedNormal` or a `BipartiteNormal`.

    The draw is joint, from the normal conditional.

    Parameters
    ----------
    vars
        Any of the coefficients and the additive effects in its mean, with normal priors.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "pair_effects"
    _proposes = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([*x.mean.coefficients.variables, *x.mean.sides] for x in cls._networks(graph))

    def _bind_network(self, graph: ModelGraph, network: PairNetwork) -> None:
        mean = network.mean
        # An undirected network's effect enters both as a row's and as a column's.
        uses = 2 if mean.is_symmetric else 1
        self._require_among(
            [*mean.coefficients.variables, *mean.sides], "a coefficient or an additive effect"
        )
        effects = [block for block in mean.effects if block.variables[0] in self.variables]
        self._blocks = list(map(self._gaussian, [mean.coefficients, *effects]))
        self._design = mean.design[mean.coefficients.positions(self._blocks[0].variables)]
        cells = self._design.shape[1]
        layers = cells // np.prod(network.shape[-2:])
        covariates = self._design.reshape(-1, layers, *network.shape[-2:])
        self._sides = []
        for axis in (mean.sides[block.variables[0]] for block in effects):
            sums = pair_effects.node_sums(covariates, axis, uses)
            self._sides.append(pair_effects.Side(axis, uses, sums - sums.mean(1, keepdims=True)))
        with_levels = np.vstack([self._design, np.full((len(effects), cells), uses)])
        self._gram = with_levels @ with_levels.T

    def update(self, point: Point) -> Update:
        network = self._network
        expanded = [block.expand(point) for block in self._blocks]
        _, gradient, precision = expanded[0]
        effect_priors = [(slope[:, 0], curvature[0, 0]) for _, slope, curvature in expanded[1:]]
        # The matrix of an undirected network holds each error twice.
        copies = 2 if network.mean.is_symmetric else 1
        increments = pair_effects.linear_increments(
            self.rng,
            network.complete_errors(self.rng, point),
            1 / (network.sigma2(point) * copies),
            self._design,
            self._gram,
            (gradient[0], precision),
            self._sides,
            effect_priors,
        )
        changes: Point = {}
        for block, (values, _, _), increment in zip(
            self._blocks, expanded, increments, strict=True
        ):
            changes |= block.write(values + increment.reshape(values.shape))
        return changes, {}


class PairFactorStep(_PairStep):
    """Draws U and V of a `BipartiteNormal`, or U and Lambda of an `UndirectedNormal`.

    Parameters
    ----------
    vars
        Both variables of the multiplicative term, or one of them, with normal priors.
    model, rng, blocked
        As for `CheckedStep`.
    """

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
        weight = len(errors) / network.sigma2(point)
        errors = errors.mean(0)
        # `other` is V, or Lambda in an undirected network.
        U, other = (block.read(point).copy() for block in network.mean.factors)
        # The gradient and the precision of each prior, or None for a variable that is not drawn.
        U_prior, other_prior = (
            block.expand(point)[1:] if block.width else None for block in self._blocks
        )
        if network.mean.is_symmetric:
            np.fill_diagonal(errors, 0)
            if U_prior is not None:
                pair_effects.draw_eigenvectors_in_place(
                    rng.standard_normal(U.shape), errors, weight, U, other[0], *U_prior
                )
            if other_prior is not None:
                gradient, precision = other_prior
                other += pair_effects.eigenvalue_increment(
                    rng, errors, weight, U, (gradient[0], precision)
                )
        else:
            if U_prior is not None:
                change = pair_effects.side_increment(rng, errors, weight, other, U_prior)
                U = U + change
                errors = errors - change @ other.T
            if other_prior is not None:
                other += pair_effects.side_increment(rng, errors.T, weight, U, other_prior)
        return self._blocks[0].write(U) | self._blocks[1].write(other), {}
