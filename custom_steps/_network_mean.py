"""Recognising regression, additive and multiplicative terms in the mean of a network.

A term is known by what it computes, not by how it is written. The graph bounds its degree as a
polynomial, and two polynomials that agree at a random point are the same.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._expressions import degree, summands
from pymc_multiway.custom_steps._gaussian import Block
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps.kernels.dyadic_mean import RECEIVER, SENDER, Design, dyadic_mean
from pymc_multiway.custom_steps.kernels.jit import Floats, Integers

# A variable's covariates are found one coefficient at a time, and may each take n x n memory.
_MAX_COEFFICIENTS, _MAX_DESIGN_CELLS = 500, 500_000_000


class NetworkMean:
    """The mean as <X, beta> + a 1' + 1 b' + U V' + an offset that holds every other term.

    Each variable of `coefficients`, `effects` and `factors` enters through its own term alone.
    """

    def __init__(self, graph: ModelGraph, mean: Variable, nodes: int) -> None:
        self._graph, self.nodes = graph, nodes
        self.parents = graph.parents(mean)
        self._groups: dict[frozenset[Variable], list[Variable]] = {}
        for term in summands(mean):
            self._groups.setdefault(frozenset(graph.parents(term)), []).append(term)

        coefficients: list[Variable] = []
        effects: list[Variable] = []
        factors: list[Variable] = []
        roles: list[int] = []
        others: list[Variable] = []
        for parents, terms in self._groups.items():
            group = [rv for rv in graph.model.free_RVs if rv in parents]
            order = self._degree(group)
            if order == 1 and (found := self._match_roles(group, roles)):
                effects += group
                roles += found
            elif order == 1 and self._is_small(group):
                coefficients += group
                if (rest := self._evaluate(group, None)).any():
                    others.append(pt.as_tensor(rest))
            elif order == 2 and not factors and (ordered := self._match_factors(group)):
                factors = ordered
            else:
                others += terms

        self.coefficients = Block(graph, coefficients, 1)
        self.effects, self.roles = Block(graph, effects, nodes), np.array(roles, dtype=np.int64)
        self.factors = Block(graph, factors, nodes)
        self.variables = coefficients + effects + factors
        self.design = Design.from_matrices(self._covariates(coefficients), nodes)
        self._offset_expression = sum(others[1:], others[0]) if others else None
        self.offset = graph.reader(self._offset_expression) if others else None

    def __call__(self, point: Point) -> Floats:
        mean = dyadic_mean(
            self.design,
            self.coefficients.read(point)[0],
            self.effects.read(point),
            self.roles,
            self.factors.read(point),
        )
        if self.offset is not None:
            mean += self.offset(point)
        return mean

    def design_of(self, variables: Sequence[Variable]) -> Design:
        """The covariates of these coefficients."""
        return self.design.select(self.coefficients.positions(variables))

    def effect_roles(self, variables: Sequence[Variable]) -> Integers:
        """SENDER or RECEIVER for each column of these additive effects."""
        return self.roles[self.effects.positions(variables)]

    def factor_roles(self, variables: Sequence[Variable]) -> Integers:
        """Which of U (SENDER) and V (RECEIVER) are among these variables."""
        columns = self.factors.positions([rv for rv in variables if rv in self.factors.variables])
        held = [role for role in (SENDER, RECEIVER) if role * self.factors.width // 2 in columns]
        return np.array(held, dtype=np.int64)

    def average(self, draws: Mapping[str, Floats]) -> Floats:
        """The mean over draws, which have one leading axis, with no matrix kept for each."""

        def stacked(block: Block) -> Floats:
            parts = [draws[rv.name].reshape(count, block.rows, -1) for rv in block.variables]
            return np.concatenate([np.empty((count, block.rows, 0)), *parts], axis=-1)

        count = len(next(iter(draws.values())))
        beta, effects = stacked(self.coefficients).mean(0)[0], stacked(self.effects).mean(0)
        mean = dyadic_mean(self.design, beta, effects, self.roles, np.empty((self.nodes, 0)))
        U, V = np.split(stacked(self.factors), 2, axis=-1)
        mean += np.tensordot(U, V, axes=([0, 2], [0, 2])) / count
        if self._offset_expression is not None:
            offset = self._graph.of_draws(self._offset_expression)
            count = count if offset.names else 1
            for draw in range(count):
                mean += offset({name: draws[name][draw] for name in offset.names}) / count
        return mean

    def _degree(self, group: list[Variable]) -> float:
        graph, parents = self._graph, frozenset(group)
        shared = any(parents & other for other in self._groups if other != parents)
        plain = all(graph.transform(rv) is None and rv.dtype == "float64" for rv in group)
        if shared or not plain:
            return np.inf
        values = {graph.model.rvs_to_values[rv] for rv in group}
        return max(degree(graph.in_values(term), values) for term in self._groups[parents])

    def _evaluate(self, group: list[Variable], values: Floats | None) -> Floats:
        """The group's terms at these values of its block, or at zero."""
        block = Block(self._graph, group, 1 if values is None else len(values))
        point = block.write(np.zeros((1, block.width)) if values is None else values)
        total = np.zeros((self.nodes, self.nodes))
        for term in self._groups[frozenset(group)]:
            total += self._graph.reader(term)(point)
        return total

    def _random_rows(self, group: list[Variable]) -> Floats | None:
        shapes = [self._graph.value_shape(rv) for rv in group]
        if not all(len(shape) in (1, 2) and shape[0] == self.nodes for shape in shapes):
            return None
        width = Block(self._graph, group, self.nodes).width
        return np.random.default_rng(0).standard_normal((self.nodes, width))

    def _match_roles(self, group: list[Variable], taken: list[int]) -> Sequence[int]:
        if (values := self._random_rows(group)) is None:
            return ()
        actual = self._evaluate(group, values)
        for roles in permutations({SENDER, RECEIVER}.difference(taken), values.shape[1]):
            margins = np.zeros((2, self.nodes))
            margins[[*roles]] = values.T
            if _same(actual, margins[SENDER][:, None] + margins[RECEIVER]):
                return roles
        return ()

    def _match_factors(self, group: list[Variable]) -> list[Variable]:
        values = self._random_rows(group)
        shapes = {self._graph.value_shape(rv) for rv in group}
        if values is None or values.shape[1] % 2 or len(group) > 2 or len(shapes) > 1:
            return []
        U, V = np.hsplit(values, 2)
        for ordered in permutations(group):
            if _same(self._evaluate([*ordered], values), U @ V.T):
                return [*ordered]
        return []

    def _is_small(self, group: list[Variable]) -> bool:
        count = Block(self._graph, group, 1).width
        return count <= _MAX_COEFFICIENTS and count * self.nodes**2 <= _MAX_DESIGN_CELLS

    def _covariates(self, coefficients: list[Variable]) -> Iterator[Floats]:
        for rv in coefficients:
            group = [*next(parents for parents in self._groups if rv in parents)]
            block, rest = Block(self._graph, group, 1), self._evaluate(group, None)
            for unit in np.eye(block.width)[block.columns[rv]]:
                yield self._evaluate(group, unit[None]) - rest


def _same(actual: Floats, expected: Floats) -> bool:
    return np.allclose(actual, expected, rtol=1e-12, atol=1e-12)
