"""Updates of cutpoints with the latent values integrated out."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pytensor.graph.basic import Variable

from ..core import RandomWalk, Update
from ..graph import ModelGraph, Point, StepDoesNotApply
from ..kernels.low_rank import log_likelihood
from ..views import ordered_relations
from ._ordered_step import OrderedStep, free_parts


class CutpointStep(RandomWalk, OrderedStep):
    """Metropolis updates of each `OrderedNormal` cutpoint on the likelihood of its two levels.

    Given latent values, a cutpoint could only move in the gap between two of them.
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
        return self._prior.write(edges[1:-1]), {
            "cutpoint_accept": acceptance,
            "cutpoint_width": self._width,
        }


class OrderedScaleMove(RandomWalk, OrderedStep):
    """The scale group move (g cutpoints, g beta, g V), with the latent values integrated out.

    Takes the cutpoints and any of the coefficients and V. Other terms stay as they are.
    """

    name = "ordered_scale"
    stats_dtypes_shapes: ClassVar = {"ordered_scale_accept": (np.float64, [])}
    _progress_columns: ClassVar = {"ordered_scale_accept": "Accept scale"}
    is_move = True
    _initial_width = 0.1
    _proposals = 2

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for relations in ordered_relations(graph):
            nodes = relations.mean.cp.factors[0] if relations.mean.cp is not None else None
            yield [rv for rv in free_parts(graph, relations) if rv is not nodes]

    def bind(self, graph: ModelGraph) -> None:
        super().bind(graph)
        if self._cutpoints is None or any(self._factors[:1]):
            raise StepDoesNotApply("it needs the cutpoints, and does not take U")
        self._prior = self._cutpoints

    def _scaled(self, point: Point, scale: float) -> Point:
        return {
            name: x
            for block in self._blocks
            for name, x in block.write(scale * block.read(point)).items()
        }

    def update(self, point: Point) -> Update:
        relations = self._relations
        edges = self._relations.edges(point)
        fixed = relations.sorted_means(point | self._scaled(point, 0.0))
        scaled = relations.sorted_means(point) - fixed

        cutpoints = edges[1:-1]
        center, precision = self._prior.mean_and_precision(point)
        dimension = cutpoints.size
        square = precision * cutpoints @ cutpoints
        cross = precision * center * cutpoints.sum()
        for block in self._blocks:
            values = block.read(point)
            mean, own = block.prior(point)
            dimension += values.size
            square += np.vdot(values @ own, values)
            cross += np.vdot(values @ own, mean)

        def log_target(log_scale: float) -> float:
            g = math.exp(log_scale)
            prior = dimension * log_scale - square * g**2 / 2 + cross * g
            return float(prior) + relations.log_likelihood(fixed + g * scaled, g * edges)

        log_scale, acceptance = self._walk(0.0, log_target, self._proposals)
        g = math.exp(log_scale)
        return self._scaled(point, g) | self._prior.write(g * cutpoints), {
            "ordered_scale_accept": acceptance
        }
