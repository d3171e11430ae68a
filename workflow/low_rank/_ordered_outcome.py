"""Symmetric ordinal relations over time as an outcome."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...custom_steps.graph import ModelGraph
from ...custom_steps.views import OrderedRelations, ordered_relations
from .. import _compat
from .._types import Fit
from ..array import add_checked_cells, array_checks, checked_means
from ..fit import (
    CHECKED_CELL,
    Description,
    HoldOut,
    Outcome,
    Pointwise,
    Quantities,
    Result,
    add_mean,
    below_diagonal,
    chosen_cells,
    record_holding,
    record_of,
    stored_record,
)
from ._description import describe_ordered
from ._hold_out import OrderedHoldOut
from ._likelihood import level_likelihood
from ._ordered_ties import OrderedTies, add_ordered, imputed_levels, level_intervals
from ._record import add_product


class OrderedOutcome(Outcome):
    """The levels of a `SymmetricOrderedProbit`, whose latent mean may hold a CP product."""

    view: OrderedRelations

    @classmethod
    def views(cls, graph: ModelGraph) -> list[OrderedRelations]:
        return ordered_relations(graph)

    @classmethod
    def is_recorded_in(cls, idata: Fit) -> bool:
        """Its record is a bare mean of three dimensions, so it is asked after all the others."""
        record = stored_record(idata)
        return record is not None and (CHECKED_CELL in record.dims or len(record.sizes) == 3)

    def fill_record(self, record: xr.Dataset, posterior: xr.Dataset) -> None:
        add_mean(record, posterior, self)
        if self.view.mean.cp is not None:
            add_product(record, posterior, self.view.mean.cp, self.dims())
        holes = np.isnan(np.asarray(self.graph.live_reader(self.view.rv)({}), dtype=float))
        is_pair = np.broadcast_to(~np.tri(len(holes), dtype=bool)[..., None], holes.shape)
        cells = chosen_cells(is_pair, holes)
        add_checked_cells(record, posterior, self.graph, self.view.mean, cells)
        add_ordered(record, posterior, self)

    def impute(self, idata: Fit) -> xr.DataArray:
        return imputed_levels(idata, self.model)

    def prediction_interval(self, idata: Fit, prob: float) -> xr.Dataset:
        return level_intervals(idata, self.model, prob)

    def checked_values(self, idata: Fit) -> Quantities:
        record = record_of(idata, self.model, needs_mean=False)
        return checked_means(record, _compat.posterior(idata))

    def observed(self, idata: Fit) -> xr.DataArray:
        return record_holding("ordered_ties", idata, self.model)["ordered_ties"]

    def counted_values(self, idata: Fit) -> np.ndarray:
        """With time first, so that the same data as a stack of networks have the same values."""
        return below_diagonal(self.observed(idata).values.T)

    def pointwise(self, idata: Fit) -> Pointwise:
        return level_likelihood(OrderedTies(idata, self.model))

    def checks(self, idata: Fit, rng: np.random.Generator) -> xr.Dataset | None:
        if (own := self.in_model()) is None:
            return None
        rv = own.view.rv
        data = np.asarray(own.graph.live_reader(rv)({}), dtype=float)
        dims = own.graph.model.named_vars_to_dims.get(rv.name)
        return array_checks(idata, own.graph, rv, data, dims, rng)

    def hold_out(self, data: Any) -> HoldOut:
        return OrderedHoldOut()

    def describe(self, idata: Fit) -> Description:
        return describe_ordered(idata, self)

    def results(self, idata: Fit) -> Iterator[Result]:
        # Here, so that sampling does not wait for Matplotlib's import.
        from ..array import array_results
        from ._results import factor_results

        yield from array_results(idata, self.model)
        yield from factor_results(idata, self.model)
