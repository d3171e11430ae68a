"""Recognising a CP product among the terms of a mean."""

from collections.abc import Mapping
from itertools import product

import numpy as np
from pytensor.graph.basic import Variable

from ..graph import ModelGraph, Point, degree, same
from ..kernels import Floats
from ..kernels.low_rank import cp_array, cp_average


class CpTerm:
    """A CP product. `factors` holds a free variable for each mode, and one may serve several."""

    def __init__(self, graph: ModelGraph, factors: list[Variable]) -> None:
        self.factors = factors
        self.variables = list(dict.fromkeys(factors))
        self._readers = [graph.reader(rv) for rv in factors]
        self.rank = np.shape(self._readers[0](graph.initial_point))[1]

    @classmethod
    def match(
        cls, graph: ModelGraph, group: list[Variable], terms: list[Variable], shape: tuple[int, ...]
    ) -> "CpTerm | None":
        """The CP product of the group's variables that the terms add up to, if there is one."""
        if len(group) < 2 or any(rv.ndim != 2 or rv.dtype != "float64" for rv in group):
            return None
        shapes = {rv: np.shape(graph.reader(rv)(graph.initial_point)) for rv in group}
        is_polynomial = all(degree(term, set(group)) <= len(shape) for term in terms)
        if not is_polynomial or len({rank for _, rank in shapes.values()}) > 1:
            return None
        rng = np.random.default_rng(0)
        values = {rv.name: rng.standard_normal(shapes[rv]) for rv in group}
        readers = [graph.of_draws(term) for term in terms]

        def evaluate(changes: dict[str, Floats]) -> Floats:
            return np.broadcast_to(sum(read(values | changes) for read in readers), shape)

        # A factor's first row reaches every cell of the first slice of its own mode.
        actual = evaluate({})
        options: list[list[Variable]] = [[] for _ in shape]
        for rv in group:
            changed = evaluate({rv.name: values[rv.name] + np.eye(shapes[rv][0], 1)}) != actual
            for mode, size in enumerate(shape):
                if shapes[rv][0] == size and changed.take(0, mode).all():
                    options[mode].append(rv)
        for factors in product(*options):
            if set(factors) != set(group):
                continue
            if same(actual, cp_array([values[rv.name] for rv in factors])):
                return cls(graph, list(factors))
        return None

    def read(self, point: Point) -> list[Floats]:
        """The factor matrix of each mode."""
        return [read(point) for read in self._readers]

    def __call__(self, point: Point) -> Floats:
        return cp_array(self.read(point))

    def average(self, draws: Mapping[str, Floats]) -> Floats:
        """The product's mean over draws, which have one leading axis."""
        return cp_average([draws[rv.name] for rv in self.factors])
