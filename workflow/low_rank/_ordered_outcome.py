"""Symmetric ordinal relations over time as an outcome."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...custom_steps.graph import ModelGraph
from ...custom_steps.views import OrderedRelations, ordered_relations
from .._types import Fit
from ..array import array_checks
from ..fit import Outcome, Result, add_mean, stored_record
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
        return record is not None and len(record.sizes) == 3

    def fill_record(self, record: xr.Dataset, posterior: xr.Dataset) -> None:
        add_mean(record, posterior, self)
        if self.view.mean.cp is not None:
            add_product(record, posterior, self.view.mean.cp, self.dims())

    def checks(self, idata: Fit, rng: np.random.Generator) -> xr.Dataset | None:
        if (own := self.in_model()) is None:
            return None
        rv = own.view.rv
        data = np.asarray(own.graph.live_reader(rv)({}), dtype=float)
        dims = own.graph.model.named_vars_to_dims.get(rv.name)
        return array_checks(idata, own.graph, rv, data, dims, rng)

    def results(self, idata: Fit) -> Iterator[Result]:
        # Here, so that sampling does not wait for Matplotlib's import.
        from ..array import array_results
        from ._results import factor_results

        yield from array_results(idata, self.model)
        yield from factor_results(idata, self.model)
