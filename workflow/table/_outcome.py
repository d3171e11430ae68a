"""A cross-classified table of means as an outcome."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from ...custom_steps.graph import ModelGraph
from ...custom_steps.table import normal_effects, tables
from ...custom_steps.views import CellRows, arrays, cell_rows
from .. import _compat
from .._types import Fit
from ..fit import (
    Description,
    HoldOut,
    Kind,
    Outcome,
    Pointwise,
    Quantities,
    Result,
    add_expression,
    draws_of,
    expression_draws,
    has_expression,
    left_out,
    pooled,
    record_holding,
    record_of,
    some_entries,
    stored_record,
    usable_dims,
    why_no_replicates,
)
from ..low_rank import add_product
from ._checks import table_checks
from ._description import describe_table
from ._hold_out import RowHoldOut
from ._likelihood import ROWS, add_rows, row_likelihood
from ._record import CELL_MEANS, ERROR_COVARIANCE, REFUSAL

# Beyond this many entries, a table's effects are left out if memory is short.
_MOST_EFFECTS = 20_000


class TableOutcome(Outcome):
    """Normal rows in the cells of a table. Its record has each cell's `count` and `sample_mean`."""

    has_mean_by_cell = False
    view: CellRows

    @classmethod
    def views(cls, graph: ModelGraph) -> list[CellRows]:
        return cell_rows(graph)

    @classmethod
    def is_recorded_in(cls, idata: Fit) -> bool:
        record = stored_record(idata)
        return record is not None and "count" in record.data_vars

    @classmethod
    def kinds(cls, graph: ModelGraph, so_far: dict[Variable, Kind]) -> dict[Variable, Kind]:
        """The data see only the sum of a table's effects, and only the product of their scales."""
        kinds = {}
        for rows in tables(graph):
            effects = rows.mean.effects
            if len(effects) < 2:
                continue
            for effect in normal_effects(graph, rows):
                for scale in [*effect.covariances, effect.precision]:
                    if scale in graph.model.free_RVs:
                        kinds[scale] = Kind.UNIDENTIFIED
            is_large = sum(math.prod(graph.value_shape(rv)) for rv in effects) > _MOST_EFFECTS
            kind = Kind.LATENT if is_large and rows.name else Kind.UNIDENTIFIED
            kinds |= dict.fromkeys(effects, kind)
        return kinds

    def dims(self) -> tuple[str, ...]:
        """A table with no name, such as cell means plus an offset, has the dimensions of a part."""
        graph = self.graph
        named = graph.model.named_vars_to_dims
        if self.view.name in named:
            return super().dims()
        parts = (x for x in ancestors([self.view.table]) if x.name in named)
        whole = (
            x for x in parts if np.shape(graph.reader(x)(graph.initial_point)) == self.view.shape
        )
        return usable_dims(next((named[x.name] for x in whole), None), super().dims())

    def fill_record(self, record: xr.Dataset, posterior: xr.Dataset) -> None:
        rows = self.view
        dims = self.dims()
        counts, means, _ = rows.summary()
        sample_means = np.where(counts[:, None] > 0, means, np.nan)
        record["count"] = dims[:-1], counts.reshape(rows.shape[:-1])
        record["sample_mean"] = dims, sample_means.reshape(rows.shape)
        add_rows(record, self)
        add_expression(record, CELL_MEANS, self.graph, rows.table, posterior, dims)
        pair = dims[-1], f"{dims[-1]}_"
        covariance = rows.covariance_expression
        add_expression(record, ERROR_COVARIANCE, self.graph, covariance, posterior, pair)
        if reason := why_no_replicates(self.graph.model, [rows.rv]):
            record.attrs[REFUSAL] = reason
        if rows.name in posterior:
            record["fitted"] = dims, pooled(posterior[rows.name]).mean(0)
        elif draws := draws_of(posterior, self.graph.parents(rows.table)):
            record["fitted"] = dims, self.graph.average(rows.table, draws)
        for array in arrays(self.graph):
            if array.rv is rows.table and array.mean.cp is not None:
                add_product(record, posterior, array.mean.cp, dims)

    @classmethod
    def sampler_problems(cls, idata: Fit) -> list[str]:
        stats = _compat.group(idata, "sample_stats")
        accepted = None if stats is None else stats.get("effects_accept")
        if accepted is None or (rate := float(accepted.mean("draw").min())) >= 0.5:
            return []
        return [
            f"A chain accepted only {rate:.0%} of its draws of the effects. Sample with "
            "without=[pmw.custom_steps.AnovaSweepStep]."
        ]

    def checked_values(self, idata: Fit) -> Quantities:
        """The cell means, unless they are a variable that the summary has already."""
        posterior = _compat.posterior(idata)
        record = record_of(idata, self.model, needs_mean=False)
        if not has_expression(record, CELL_MEANS):
            return {}
        means = expression_draws(record, CELL_MEANS, posterior)
        is_shown = CELL_MEANS not in record and means.name not in left_out(posterior)
        return {} if is_shown else some_entries("fitted", means)

    def observed(self, idata: Fit) -> xr.DataArray:
        return record_holding(ROWS, idata, self.model)[ROWS]

    def pointwise(self, idata: Fit) -> Pointwise:
        return row_likelihood(record_holding(ROWS, idata, self.model), _compat.posterior(idata))

    def checks(self, idata: Fit, rng: np.random.Generator) -> xr.Dataset | None:
        posterior = _compat.posterior(idata)
        record = record_of(idata, self.model, needs_mean=False)
        if reason := record.attrs.get(REFUSAL):
            raise ValueError(reason)
        if has_expression(record, CELL_MEANS):
            keys = CELL_MEANS, ERROR_COVARIANCE
            means, Sigma = (expression_draws(record, key, posterior) for key in keys)
        elif {"cell_mean", "Sigma"} <= set(posterior):
            # An earlier format has only the builders' names to go by.
            means = posterior["cell_mean"]
            Sigma = posterior["Sigma"]
        else:
            return None
        return table_checks(record, pooled(means), pooled(Sigma), rng)

    def hold_out(self, data: Any) -> HoldOut:
        return RowHoldOut()

    def describe(self, idata: Fit) -> Description:
        return describe_table(idata, self)

    def results(self, idata: Fit) -> Iterator[Result]:
        # Here, so that sampling does not wait for Matplotlib's import.
        from ..low_rank import factor_results
        from ._results import table_results

        record = record_of(idata, self.model, needs_mean=False)
        yield from table_results(idata, self.model, record)
        yield from factor_results(idata, self.model)
