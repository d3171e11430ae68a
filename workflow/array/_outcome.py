"""An array with a separable covariance as an outcome."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.graph import ModelGraph
from ...custom_steps.views import Array, arrays
from ...models.inputs.dims import FACTOR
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
    Twins,
    add_expression,
    add_mean,
    cell_quantities,
    chosen_cells,
    chosen_positions,
    draw_count,
    pooled,
    record_holding,
    record_of,
    replicates,
    require_fitted_data,
    spaced,
    stored_record,
    tails,
)
from ._checked_cells import add_checked_cells, checked_means
from ._checks import array_checks
from ._correlations import covariance_key
from ._description import describe_array
from ._hold_out import CellHoldOut
from ._likelihood import add_likelihood, cell_likelihood
from ._mean_terms import MEAN_TERMS
from ._symmetries import rotated_loadings, traded_mode_scales

# The record's attribute that names the variable of the missing cells.
_MISSING = "missing_cells"
_MOST_SIMULATED = 2000


def observed_arrays(graph: ModelGraph) -> list[Array]:
    return [array for array in arrays(graph) if array.is_observed]


class ArrayOutcome(Outcome):
    """The cells of an `ArrayNormal` or an `IndependentNormal`. Its record holds them as `data`."""

    view: Array

    @classmethod
    def views(cls, graph: ModelGraph) -> list[Array]:
        return [array for array in observed_arrays(graph) if array.mean.cp is None]

    @classmethod
    def is_recorded_in(cls, idata: Fit) -> bool:
        record = stored_record(idata)
        return record is not None and "data" in record

    @classmethod
    def twins(cls, graph: ModelGraph, rng: np.random.Generator) -> Twins:
        yield from rotated_loadings(graph, rng)
        yield from traded_mode_scales(graph)

    @classmethod
    def kinds(cls, graph: ModelGraph, so_far: dict[Variable, Kind]) -> dict[Variable, Kind]:
        return {array.missing: Kind.EFFECT for array in arrays(graph) if array.missing is not None}

    @classmethod
    def guess_kind(cls, name: str, dims: tuple) -> Kind | None:
        if any(f"{dim}_{FACTOR}" in dims for dim in dims):
            return Kind.UNIDENTIFIED
        return Kind.EFFECT if name in ("Y", "Y_unobserved") else None

    @property
    def unobserved(self) -> Variable | None:
        return self.view.missing

    def _data(self) -> np.ndarray:
        """The data, with NaN in the missing cells."""
        array = self.view
        holes = array.holes if (seen := array.seen()) is None else seen == 0
        return np.where(holes, np.nan, array.values(self.graph.initial_point))

    def fill_record(self, record: xr.Dataset, posterior: xr.Dataset) -> None:
        add_mean(record, posterior, self)
        record["data"] = self.dims(), self._data()
        holes = record["data"].isnull().values
        cells = chosen_cells(np.ones_like(holes), holes)
        add_checked_cells(record, posterior, self.graph, self.view.mean, cells)
        if self.view.missing is not None:
            record.attrs[_MISSING] = self.view.missing.name
        for dim, covariance in zip(self.dims(), self.view.covariances, strict=True):
            if covariance is not None and covariance.ndim == 2:
                key = covariance_key(dim)
                add_expression(record, key, self.graph, covariance, posterior, (dim, f"{dim}_"))
        add_likelihood(record, posterior, self)

    def checked_values(self, idata: Fit) -> Quantities:
        record = record_of(idata, self.model, needs_mean=False)
        posterior = _compat.posterior(idata)
        found = checked_means(record, posterior)
        if record.attrs.get(_MISSING) in posterior:
            holes = np.flatnonzero(record["data"].isnull())
            chosen = chosen_positions(np.ones(holes.size, bool))
            values = _sampled_cells(idata, record)[:, chosen]
            found |= cell_quantities("imputed", record["data"], holes[chosen], values, posterior)
        return found

    def impute(self, idata: Fit) -> xr.DataArray:
        record = record_of(idata, self.model, needs_mean=False)
        data = record["data"].rename("imputed")
        if _MISSING in record.attrs:
            return _filled(data, _sampled_cells(idata, record).mean(0))
        return data.fillna(self.fitted(idata)) if data.isnull().any() else data.copy()

    def prediction_interval(self, idata: Fit, prob: float) -> xr.Dataset:
        record = record_of(idata, self.model, needs_mean=False)
        mean = self.impute(idata)
        data = record["data"]
        ends = np.empty((2, 0))
        if _MISSING in record.attrs:
            ends = np.quantile(_sampled_cells(idata, record), tails(prob), axis=0)
        elif data.isnull().any():
            ends = self._quantiles_of_holes(idata, record, tails(prob))
        lower, upper = (_filled(data, end) for end in ends)
        parts = {"mean": mean, "lower": lower, "upper": upper, "is_missing": data.isnull()}
        return xr.Dataset(parts)

    def _quantiles_of_holes(
        self, idata: Fit, record: xr.Dataset, levels: list[float]
    ) -> np.ndarray:
        """The predictive quantiles of cells that were integrated out, and so have no draws."""
        if (own := self.in_model()) is None:
            raise ValueError(
                "The array's mean or variance has terms of its own. Pass its model, as `model`."
            )
        posterior = _compat.posterior(idata)
        holes = record["data"].isnull().values
        chosen = spaced(draw_count(posterior), _MOST_SIMULATED)
        drawn = replicates(own.graph, [own.view.rv], posterior, chosen, np.random.default_rng(0))
        return np.quantile([values[holes] for (values,) in drawn], levels, axis=0)

    def observed(self, idata: Fit) -> xr.DataArray:
        return record_of(idata, self.model, needs_mean=False)["data"]

    def pointwise(self, idata: Fit) -> Pointwise:
        record = record_holding(MEAN_TERMS, idata, self.model)
        return cell_likelihood(record, _compat.posterior(idata), self, record.attrs.get(_MISSING))

    def checks(self, idata: Fit, rng: np.random.Generator) -> xr.Dataset | None:
        if (own := self.in_model()) is None:
            return None
        dims = own.graph.model.named_vars_to_dims.get(own.view.name)
        return array_checks(idata, own.graph, own.view.rv, own._data(), dims, rng)

    def hold_out(self, data: Any) -> HoldOut:
        return CellHoldOut()

    def describe(self, idata: Fit) -> Description:
        return describe_array(idata, self)

    def results(self, idata: Fit) -> Iterator[Result]:
        # Here, so that sampling does not wait for Matplotlib's import.
        from ._results import array_results

        return array_results(idata, self.model)


def _filled(data: xr.DataArray, cells: np.ndarray) -> xr.DataArray:
    filled = data.copy()
    filled.values[np.isnan(data.values)] = cells
    return filled


def _sampled_cells(idata: Fit, record: xr.Dataset) -> np.ndarray:
    posterior = _compat.posterior(idata)
    name = record.attrs[_MISSING]
    require_fitted_data(record, name)
    if name not in posterior:
        raise ValueError(f"`idata` lacks {name!r}, the missing cells. Keep it in var_names.")
    return pooled(posterior[name])
