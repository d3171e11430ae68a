"""Observed normal rows whose means are looked up in a table, reduced to the cells' summaries."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.tensor import subtensor
from pytensor.tensor.random.basic import MvNormalRV

from ..graph import LiveData, ModelGraph, Point, parameters, strip_alias, summands
from ..kernels import Floats, Integers
from ._table_mean import TableMean

_LOOKUPS = subtensor.AdvancedSubtensor, getattr(subtensor, "AdvancedSubtensor1", ())


class CellSummary(NamedTuple):
    counts: Floats  # (cells,)
    means: Floats  # (cells, p), zero where there is no row
    within: Floats  # (p, p) sum of squares about the cells' means


def _summarise(cells: Integers, size: int, rows: Floats) -> CellSummary:
    counts = np.bincount(cells, minlength=size).astype(float)
    sums = np.column_stack([np.bincount(cells, column, size) for column in rows.T])
    means = sums / np.maximum(counts, 1)[:, None]
    rows -= means[cells]
    return CellSummary(counts, means, rows.T @ rows)


class CellRows:
    """``pm.MvNormal(table[i, j, ...], cov, observed=rows)``; responses are the last axis.

    The mean may have `offsets` as well, such as a regression on the rows' own covariates.
    """

    def __init__(
        self,
        graph: ModelGraph,
        rv: Variable,
        table: Variable,
        cells: Integers,
        offsets: list[Variable],
    ) -> None:
        self.rv = rv
        self.table = table
        self.covariance_expression = parameters(rv)[1]
        self.covariance = graph.reader(self.covariance_expression)
        self.mean = TableMean(graph, table)
        self.shape = self.mean.shape
        model = graph.model
        named = (x.name for x in model.free_RVs + model.deterministics if strip_alias(x) is table)
        self.name = next(named, None)
        size = int(np.prod(self.shape[:-1]))
        self.cells = cells
        self._summarise = partial(_summarise, cells, size)
        self._data = graph.live_reader(rv)
        # This one ignores the offsets, so where there are any it only serves for the counts.
        self.summary = LiveData(graph, rv, self._summarise)
        self.offsets = list(map(graph.reader, offsets))
        self.offset_parents = set().union(*map(graph.parents, offsets))
        self.mean_parents = graph.parents(table) | self.offset_parents
        # The free variables that reach the rows' means other than as the table's effects.
        self.rest_parents = self.mean.rest_parents | self.offset_parents

    def _offset(self, point: Point) -> Floats:
        return sum((read(point) for read in self.offsets), np.zeros(()))

    def row_means(self, point: Point) -> Floats:
        return self.mean(point).reshape(-1, self.shape[-1])[self.cells] + self._offset(point)

    def summary_at(self, point: Point) -> CellSummary:
        """The summary of the rows less their offsets."""
        if not self.offsets:
            return self.summary()
        return self._summarise(self._data({}) - self._offset(point))

    def scatter(self, point: Point) -> tuple[float, Floats]:
        """The number of rows, and their sum of squares about the table's current means."""
        counts, means, within = self.summary_at(point)
        gaps = means - self.mean(point).reshape(means.shape)
        return counts.sum(), within + gaps.T @ (counts[:, None] * gaps)


def _match(graph: ModelGraph, rv: Variable) -> CellRows | None:
    if not isinstance(rv.owner.op, MvNormalRV) or rv.ndim != 2:
        return None
    mean, covariance = parameters(rv)
    terms = summands(mean) if covariance.ndim == 2 else []
    for term in terms:
        if rows := _match_lookup(graph, rv, term, [x for x in terms if x is not term]):
            return rows
    return None


def _match_lookup(
    graph: ModelGraph, rv: Variable, mean: Variable, offsets: list[Variable]
) -> CellRows | None:
    if mean.owner is None or not isinstance(mean.owner.op, _LOOKUPS):
        return None
    table, *indices = mean.owner.inputs
    shape = np.shape(graph.reader(table)(graph.initial_point))
    if len(shape) < 2 or any(graph.parents(index) for index in indices):
        return None
    # Looking up a table of serial numbers shows which entries each row takes.
    numbered = pt.constant(np.arange(np.prod(shape)).reshape(shape))
    positions = np.asarray(graph.constant(mean.owner.op(numbered, *indices)))
    if positions.shape != np.shape(graph.live_reader(rv)({})) or positions.shape[1] != shape[-1]:
        return None
    cells = positions[:, 0] // shape[-1]
    is_by_row = (positions == cells[:, None] * shape[-1] + np.arange(shape[-1])).all()
    return CellRows(graph, rv, strip_alias(table), cells, offsets) if is_by_row else None


def cell_rows(graph: ModelGraph, with_offsets: bool = False) -> list[CellRows]:
    """Every observed `pm.MvNormal` whose rows take their means from the cells of a table.

    Those with further terms in their means count only `with_offsets`.
    """
    found = (graph.once(_match, rv) for rv in graph.model.observed_RVs)
    return [rows for rows in found if rows is not None and (with_offsets or not rows.offsets)]
