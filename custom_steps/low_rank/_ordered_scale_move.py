"""The group move that rescales the cutpoints of ordinal relations together with their mean."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pytensor.graph.basic import Variable

from ..core import RandomWalk, Update
from ..graph import ModelGraph, Point, StepDoesNotApply
from ..views import ordered_relations
from ._ordered_step import OrderedStep, free_parts


class OrderedScaleMove(RandomWalk, OrderedStep):
    """The scale group move (g cutpoints, g beta, g V), with the latent values integrated out.

    Parameters
    ----------
    vars
        The cutpoints of one `SymmetricOrderedProbit`, and any of its coefficients and V. Other
        terms of the mean stay as they are.
    model, rng, blocked
        As for `CheckedStep`.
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
        """The terms of the mean that this move takes, each multiplied by the scale."""
        changes: Point = {}
        for block in self._blocks:
            changes |= block.scaled(point, scale)
        return changes

    def update(self, point: Point) -> Update:
        relations = self._relations
        edges = relations.edges(point)
        fixed = relations.sorted_means(point | self._scaled(point, 0.0))
        scaled = relations.sorted_means(point) - fixed

        # Along the orbit, the log prior is cross g - square g^2 / 2 and the Jacobian g^dimension.
        cutpoints = edges[1:-1]
        center, precision = self._prior.mean_and_precision(point)
        dimension = cutpoints.size
        square = precision * cutpoints @ cutpoints
        cross = precision * center * cutpoints.sum()
        for block in self._blocks:
            values = block.read(point)
            mean, row_precision = block.prior(point)
            weighted = values @ row_precision
            dimension += block.size
            square += np.vdot(weighted, values)
            cross += np.vdot(weighted, mean)

        def log_target(log_scale: float) -> float:
            g = math.exp(log_scale)
            prior = dimension * log_scale - square * g**2 / 2 + cross * g
            return float(prior) + relations.log_likelihood(fixed + g * scaled, g * edges)

        log_scale, acceptance = self._walk(0.0, log_target, self._proposals)
        g = math.exp(log_scale)
        changes = self._scaled(point, g) | self._prior.write(g * cutpoints)
        return changes, {"ordered_scale_accept": acceptance}
