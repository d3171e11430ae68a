"""Recognising the terms in the mean of an undirected or a bipartite network."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np
from pytensor.graph.basic import Variable

from ..graph import Block, Mean, ModelGraph, Point, same
from ..kernels import Floats


class PairMean(Mean):
    """<X, beta> + a 1' + 1 b' + U V' + an offset. If undirected, b is a and V is U diag(Lambda).

    `sides` maps each additive effect to its axis of the (T, n, m) array. `product` holds U and V,
    or U and Lambda, or nothing.
    """

    def __init__(
        self, graph: ModelGraph, mean: Variable, shape: tuple[int, ...], is_symmetric: bool
    ) -> None:
        self.is_symmetric = is_symmetric
        self._sizes = shape[-2:]
        self.sides: dict[Variable, int] = {}
        self.product: list[Variable] = []
        super().__init__(graph, mean, shape)
        covariates = [
            self._mirrored(x).ravel() for x in self.covariates(self.coefficients.variables)
        ]
        self.design = np.reshape(covariates, (len(covariates), np.prod(shape)))
        self.effects = [Block(graph, [rv], shape[axis - 3]) for rv, axis in self.sides.items()]
        self.factors = [
            Block(graph, [rv], graph.value_shape(rv)[0] if rv.ndim == 2 else 1)
            for rv in self.product
        ]
        self.variables = [*self.coefficients.variables, *self.sides, *self.product]
        self.node_effects = list(self.sides)
        # What a change of unit multiplies by g, and what by its square root.
        self.linear = [
            self.coefficients,
            *self.effects,
            *(self.factors[1:] if is_symmetric else []),
        ]
        self.bilinear = [] if is_symmetric else self.factors

    def _mirrored(self, matrix: Floats) -> Floats:
        """Only the cells below the diagonal count in an undirected network."""
        return (
            np.tril(matrix) + np.tril(matrix, -1).swapaxes(-1, -2) if self.is_symmetric else matrix
        )

    def _claim(self, group: list[Variable], order: float) -> bool:
        shapes = {rv: self._graph.value_shape(rv) for rv in group}
        rng = np.random.default_rng(0)
        if order not in (1, 2, 3) or len(group) != min(order, 2):
            return False
        point = {rv: rng.standard_normal(shape) for rv, shape in shapes.items()}
        actual = self._evaluate(group, np.concatenate([x.ravel() for x in point.values()])[None])
        if order == 1:
            for axis in {1, 2 - self.is_symmetric}.difference(self.sides.values()):
                if shapes[group[0]] == (self._sizes[axis - 1],) and same(
                    actual, self._spread(point[group[0]], axis)
                ):
                    self.sides[group[0]] = axis
                    return True
            return False
        if self.product or order != 2 + self.is_symmetric:
            return False
        for U, other in permutations(group):
            rank = shapes[U][-1:]
            expected = (
                (self._sizes[0], *rank),
                rank if self.is_symmetric else (self._sizes[1], *rank),
            )
            if (shapes[U], shapes[other]) == expected and same(
                actual, self._multiply(point[U], point[other])
            ):
                self.product = [U, other]
                return True
        return False

    def _spread(self, effect: Floats, axis: int) -> Floats:
        if self.is_symmetric:
            return effect[:, None] + effect
        return effect[:, None] if axis == 1 else effect

    def _multiply(self, U: Floats, other: Floats) -> Floats:
        return U @ (U * other if self.is_symmetric else other).T

    def __call__(self, point: Point) -> Floats:
        mean = (self.coefficients.read(point)[0] @ self.design).reshape(self.shape)
        for rv, axis in self.sides.items():
            mean += self._spread(point[rv.name], axis)
        if self.product:
            mean += self._multiply(*(point[rv.name] for rv in self.product))
        if self.offset is not None:
            mean += self._mirrored(np.broadcast_to(self.offset(point), self.shape))
        return mean.reshape(-1, self.shape[-1])

    def average(self, draws: Mapping[str, Floats]) -> Floats:
        mean = (self._stacked(self.coefficients, draws).mean(0)[0] @ self.design).reshape(
            self.shape
        )
        for rv, axis in self.sides.items():
            mean += self._spread(draws[rv.name].mean(0), axis)
        if self.product:
            U, other = (draws[rv.name] for rv in self.product)
            V = U * other[:, None] if self.is_symmetric else other
            mean += np.tensordot(U, V, axes=([0, 2], [0, 2])) / len(U)
        return mean + self._mirrored(self._average_offset(draws))
