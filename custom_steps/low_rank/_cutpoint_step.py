"""The update of cutpoints, with the latent values integrated out."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pytensor.graph.basic import Variable

from ..core import RandomWalk, Update
from ..graph import ModelGraph, Point, StepDoesNotApply
from ..kernels.low_rank import log_likelihood
from ..views import ordered_relations
from ._ordered_step import OrderedStep


class CutpointStep(RandomWalk, OrderedStep):
    """Metropolis updates of each `OrderedNormal` cutpoint on the likelihood of its two levels.

    The latent values are integrated out. Given them, a cutpoint could only move in the gap between
    two of them.

    Parameters
    ----------
    vars
        The `OrderedNormal` cutpoints of one `SymmetricOrderedProbit`.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "cutpoints"
    stats_dtypes_shapes: ClassVar = {
        "cutpoint_accept": (np.float64, []),
        "cutpoint_width": (np.float64, []),
    }
    _progress_columns: ClassVar = {"cutpoint_accept": "Accept cutpoint"}
    _initial_width = 1.0

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        found = (relations.cutpoints_expression for relations in ordered_relations(graph))
        return ([rv] for rv in found if rv in graph.model.free_RVs)

    def bind(self, graph: ModelGraph) -> None:
        super().bind(graph)
        if self._cutpoints is None or len(self.variables) > 1:
            raise StepDoesNotApply("it takes the cutpoints alone")
        self._prior = self._cutpoints

    def update(self, point: Point) -> Update:
        relations = self._relations
        center, precision = self._prior.mean_and_precision(point)
        means = relations.sorted_means(point)
        edges = relations.edges(point)
        counts = relations.levels().counts
        acceptance = 0.0
        for edge in range(1, edges.size - 1):
            # The rarer of its two levels sets a cutpoint's precision, so one width serves them all.
            unit = 1 / math.sqrt(1 + min(counts[edge - 1], counts[edge]))

            def log_target(value: float, edge: int = edge, unit: float = unit) -> float:
                edges[edge] = value * unit
                prior = -precision * (edges[edge] - center) ** 2 / 2
                return prior + log_likelihood(means, counts, edges, edge - 1, edge)

            # Rare levels are cheap to evaluate, and their cutpoints mix the slowest.
            proposals = 8 if counts[edge - 1] + counts[edge] < 1000 else 2
            value, accepted = self._walk(edges[edge] / unit, log_target, proposals)
            edges[edge] = value * unit
            acceptance += accepted / (edges.size - 2)
        stats = {"cutpoint_accept": acceptance, "cutpoint_width": self._width}
        return self._prior.write(edges[1:-1]), stats
