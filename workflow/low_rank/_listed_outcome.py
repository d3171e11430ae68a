"""Listed cells of an array with a low-rank mean, as an outcome."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...custom_steps.graph import ModelGraph
from ...custom_steps.kernels.low_rank import cp_average
from ...custom_steps.views import Array
from ...datasets.readers import whole_array_of
from .. import _compat
from .._types import Fit
from ..array import (
    CELL_LEVELS,
    add_cell_levels,
    labels_of,
    levels_at,
    mode_levels,
    observed_arrays,
    recorded_moments,
)
from ..fit import (
    CHECKED_CELL,
    MOST_ROWS,
    HoldOut,
    Pointwise,
    Quantities,
    Result,
    record_of,
    stored_record,
    tails,
    with_chain_and_draw,
)
from ._cell_prediction import CellDraws, product_draws
from ._listed_hold_out import ListedHoldOut
from ._outcome import LowRankOutcome, factors_and_variance, is_bare_product

# A result in the shape of the whole array is refused beyond this many cells.
_MOST_DENSE = 10_000_000
_CHECKED_ELSEWHERE = 20
_ONLY_LISTED = (
    "The mean has terms beside its product, or the variance has terms of its own, and the model "
    "gives those only in its listed cells. Add a row with the value NaN for each cell that you "
    "want, sample again, and use pmw.predict_cells."
)


class ListedOutcome(LowRankOutcome):
    """A vector of cells whose mean holds a `cp_product` at those `cells`.

    The record's `data` and `fitted` are vectors too, beside the cells' levels.
    """

    # The factors of a huge array can take far more memory than its few cells.
    most_bytes_of_draws = 4e8

    @classmethod
    def views(cls, graph: ModelGraph) -> list[Array]:
        return [x for x in observed_arrays(graph) if x.mean.cp and x.mean.cp.cells is not None]

    @classmethod
    def is_recorded_in(cls, idata: Fit) -> bool:
        record = stored_record(idata)
        return record is not None and CELL_LEVELS in record

    def dims(self) -> tuple[str, ...]:
        given = self.graph.model.named_vars_to_dims.get(self.view.name) or [None]
        return (given[0] or "listed_cell",)

    def fill_record(self, record: xr.Dataset, posterior: xr.Dataset) -> None:
        add_cell_levels(record, self)
        super().fill_record(record, posterior)

    def checked_values(self, idata: Fit) -> Quantities:
        """Some listed cells, and some from all over the array, which are often the slowest."""
        record = record_of(idata, self.model, needs_mean=False)
        found = super().checked_values(idata)
        levels = levels_at(record, record[CHECKED_CELL].values)
        means = [found.pop(name) for name in list(found)[: levels.shape[1]]]
        if is_bare_product(record):
            rng = np.random.default_rng(0)
            sizes = map(len, mode_levels(record).values())
            elsewhere = np.array([rng.integers(size, size=_CHECKED_ELSEWHERE) for size in sizes])
            factors, _ = factors_and_variance(idata, record)
            chains = with_chain_and_draw(_compat.posterior(idata)).sizes["chain"]
            means += [own.reshape(chains, -1) for own in product_draws(factors, elsewhere).T]
            levels = np.hstack([levels, elsewhere])
        names = (f"fitted[{', '.join(map(str, cell))}]" for cell in labels_of(record, levels))
        return dict(zip(names, means, strict=True)) | found

    def fitted(self, idata: Fit) -> xr.DataArray:
        record = self._record_for_whole_array(idata)
        factors, _ = factors_and_variance(idata, record)
        return xr.DataArray(cp_average(factors), list(mode_levels(record).items()), name="fitted")

    def impute(self, idata: Fit) -> xr.DataArray:
        data = _whole_data(self._record_for_whole_array(idata))
        return data.fillna(self.fitted(idata)).rename("imputed")

    def prediction_interval(self, idata: Fit, prob: float) -> xr.Dataset:
        record = self._record_for_whole_array(idata)
        data = _whole_data(record)
        holes = data.isnull().values
        table = self._cell_draws(idata, record, np.array(np.nonzero(holes))).summary(tails(prob))
        parts = {name: data.copy() for name in table}
        for name, part in parts.items():
            part.values[holes] = table[name]
        return xr.Dataset(parts | {"is_missing": data.isnull()})

    def _record_for_whole_array(self, idata: Fit) -> xr.Dataset:
        """The record, if a result in the shape of the whole array can be made from it."""
        record = record_of(idata, self.model, needs_mean=False)
        shape = list(map(len, mode_levels(record).values()))
        if math.prod(shape) > _MOST_DENSE:
            raise ValueError(
                f"This needs the whole array of {' x '.join(f'{size:,}' for size in shape)} cells, "
                f"and a fit to listed cells forms none of over {_MOST_DENSE:,}. Use "
                "pmw.predict_cells for the cells that you choose, or pmw.loadings for the factors."
            )
        if not is_bare_product(record):
            raise ValueError(_ONLY_LISTED)
        return record

    def _cell_draws(self, idata: Fit, record: xr.Dataset, levels: np.ndarray) -> CellDraws:
        if is_bare_product(record):
            return super()._cell_draws(idata, record, levels)
        listed = pd.MultiIndex.from_arrays(record[CELL_LEVELS].values.astype(int))
        if not listed.is_unique:
            raise ValueError("The model lists a cell twice, so its labels do not tell its mean.")
        positions = listed.get_indexer(pd.MultiIndex.from_arrays(levels))
        if (positions < 0).any():
            raise ValueError(_ONLY_LISTED)
        means, variances = recorded_moments(
            record, _compat.posterior(idata), self.in_model() or self, positions
        )
        return CellDraws(len(positions), lambda batch: means[:, batch], variances)

    def pointwise(self, idata: Fit) -> Pointwise:
        record = record_of(idata, self.model, needs_mean=False)
        seen = labels_of(record, levels_at(record, np.flatnonzero(record["data"].notnull())))
        labels = {mode: seen.get_level_values(mode).to_numpy() for mode in seen.names}
        return super().pointwise(idata)._replace(labels=labels)

    def checks(self, idata: Fit, rng: np.random.Generator) -> xr.Dataset | None:
        """Neighbours in a list need not be neighbours in the array, so they are not compared."""
        if (checks := super().checks(idata, rng)) is None:
            return None
        return checks.isel(statistic=~checks["statistic"].str.startswith("change along").values)

    def hold_out(self, data: Any) -> HoldOut:
        return ListedHoldOut()

    def _cell_results(self, idata: Fit) -> Iterator[Result]:
        data = record_of(idata, self.model, needs_mean=False)["data"]
        if data.size <= MOST_ROWS:
            yield Result("fitted", "", partial(self._fitted_table, idata))
            if data.isnull().any():
                yield Result("imputed", "", partial(self._imputed_table, idata))

    def _fitted_table(self, idata: Fit) -> pd.DataFrame:
        record = record_of(idata, self.model, needs_mean=True)
        labels = labels_of(record, record[CELL_LEVELS].values)
        return pd.DataFrame({"fitted": record["fitted"].values}, labels)

    def _imputed_table(self, idata: Fit) -> pd.DataFrame:
        """The rows that were listed with no value."""
        record = record_of(idata, self.model, needs_mean=False)
        holes = labels_of(record, levels_at(record, np.flatnonzero(record["data"].isnull())))
        return self.predict_cells(idata, holes, 0.95, noise=True)


def _whole_data(record: xr.Dataset) -> xr.DataArray:
    labels = labels_of(record, record[CELL_LEVELS].values)
    if not labels.is_unique:
        raise ValueError("The model lists a cell twice, so its data are no array.")
    return whole_array_of(pd.Series(record["data"].values, labels))
