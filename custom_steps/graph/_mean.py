"""Splitting a mean into terms that steps can update, and an offset that holds the rest.

A term is known by what it computes, not by how it is written. The graph bounds its degree as a
polynomial, and two polynomials that agree at a random point are the same.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from ..kernels import Floats
from ._block import Block
from ._expressions import degree, summands
from ._model_graph import ModelGraph

# Covariates are found one coefficient at a time, and each may take as much memory as the data.
_MAX_COEFFICIENTS = 3000
_MAX_DESIGN_CELLS = 500_000_000


class Mean:
    """A subclass claims the terms that it knows. Other linear terms make up a regression.

    A claimed variable or coefficient enters through its own term alone.
    """

    def __init__(self, graph: ModelGraph, mean: Variable, shape: tuple[int, ...]) -> None:
        self._graph = graph
        self.shape = shape
        self.parents = graph.parents(mean)
        # The summands, grouped by the free variables on which they depend.
        self._groups: dict[frozenset[Variable], list[Variable]] = {}
        for term in summands(mean):
            self._groups.setdefault(frozenset(graph.parents(term)), []).append(term)

        coefficients: list[Variable] = []
        others: list[Variable] = []
        for parents, terms in self._groups.items():
            group = [rv for rv in graph.model.free_RVs if rv in parents]
            order = self._degree(group)
            if self._claim(group, order):
                continue
            if order == 1 and self._is_small(group):
                coefficients += group
                constant = self._evaluate(group, None)
                if constant.any():
                    others.append(pt.as_tensor(constant))
            elif group or self._evaluate(group, None).any():
                others += terms

        self.coefficients = Block(graph, coefficients, 1)
        self.offset_expression = sum(others[1:], others[0]) if others else None
        self.offset = graph.reader(self.offset_expression) if others else None

    def _claim(self, group: list[Variable], order: float) -> bool:
        """Whether the group's terms, a polynomial of this order, have a structure of their own."""
        return False

    @staticmethod
    def _stacked(block: Block, draws: Mapping[str, Floats]) -> Floats:
        """The draws of a block's variables, side by side, as (draws, rows, width)."""
        count = len(next(iter(draws.values())))
        parts = [draws[rv.name].reshape(count, block.rows, -1) for rv in block.variables]
        if len(parts) == 1:
            return parts[0]
        return np.concatenate([np.empty((count, block.rows, 0)), *parts], axis=-1)

    def _average_offset(self, draws: Mapping[str, Floats]) -> Floats:
        zeros = np.zeros(self.shape)
        offset = self.offset_expression
        return zeros if offset is None else zeros + self._graph.average(offset, draws)

    def _is_shared(self, group: list[Variable]) -> bool:
        """Whether any of these variables is in other terms as well."""
        return any(not other.isdisjoint(group) for other in self._groups if other != set(group))

    def _degree(self, group: list[Variable]) -> float:
        """The degree of the group's terms as a polynomial; infinite if no step may take them."""
        graph = self._graph
        parents = frozenset(group)
        plain = all(graph.transform(rv) is None and rv.dtype == "float64" for rv in group)
        if self._is_shared(group) or not plain:
            return np.inf
        values = {graph.model.rvs_to_values[rv] for rv in group}
        return max(degree(graph.in_values(term), values) for term in self._groups[parents])

    def _evaluate(self, group: list[Variable], values: Floats | None) -> Floats:
        """The group's terms at these values of its block, or at zero."""
        block = Block(self._graph, group, 1 if values is None else len(values))
        point = block.write(np.zeros((1, block.width)) if values is None else values)
        total = np.zeros(self.shape)
        for term in self._groups[frozenset(group)]:
            total += self._graph.reader(term)(point)
        return total

    def _is_small(self, group: list[Variable]) -> bool:
        count = Block(self._graph, group, 1).width
        return count <= _MAX_COEFFICIENTS and count * math.prod(self.shape) <= _MAX_DESIGN_CELLS

    def covariates(self, coefficients: list[Variable]) -> Iterator[Floats]:
        """The array that each entry of these coefficients multiplies, one after the other."""
        for rv in coefficients:
            group = list(next(parents for parents in self._groups if rv in parents))
            block = Block(self._graph, group, 1)
            rest = self._evaluate(group, None)
            for column in range(block.width)[block.columns[rv]]:
                yield self._evaluate(group, np.eye(1, block.width, column)) - rest


def same(actual: Floats, expected: Floats) -> bool:
    """Whether two arrays agree up to rounding."""
    return np.allclose(actual, expected, rtol=1e-12, atol=1e-12)
