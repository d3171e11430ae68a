"""An array's part of the report, and its tables."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pymc as pm

from .._types import Fit
from ..fit import MOST_ROWS, Result, fitted, long_table, prediction_interval, record_of
from ._correlations import covariance_dims
from ._plots import plot_mode_correlation


def array_results(idata: Fit, model: pm.Model | None) -> Iterator[Result]:
    record = record_of(idata, model, needs_mean=False)
    # An array's record has its data, and any other only its mean.
    cells = record["data"] if "data" in record else record_of(idata, model, True)["fitted"]
    if cells.size <= MOST_ROWS:
        if "fitted" not in record or np.ptp(record["fitted"].values) > 0:
            yield Result("fitted", "", long_table(partial(fitted, idata, model), "fitted"))
        if "data" in record and record["data"].isnull().any():
            yield Result("imputed", "", long_table(partial(prediction_interval, idata, model)))
    for dim in map(str, cells.dims):
        if dim in covariance_dims(idata) and cells.sizes[dim] > 1:
            yield Result(
                f"Correlations along {dim}",
                "The correlation of the errors of each two levels, and its first two principal "
                "components. Levels in the same direction rise and fall together.",
                plot=partial(plot_mode_correlation, idata, dim),
            )
