"""An array's part of the report, and its tables."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pymc as pm

from .. import _compat
from .._types import Fit
from ..fit import MOST_ROWS, Result, long_table, prediction_interval, record_with_mean
from ._plots import plot_mode_correlation


def array_results(idata: Fit, model: pm.Model | None) -> Iterator[Result]:
    if (record := record_with_mean(idata)) is None:
        return
    posterior = _compat.posterior(idata)
    mean = record["fitted"]
    if mean.size <= MOST_ROWS:
        if np.ptp(mean.values) > 0:
            yield Result("fitted", "", long_table(lambda: mean, "fitted"))
        if "data" in record and record["data"].isnull().any():
            yield Result("imputed", "", long_table(partial(prediction_interval, idata, model)))
    for dim in map(str, mean.dims):
        covariance = posterior.get(f"Sigma_{dim}")
        if covariance is not None and covariance.ndim == 4 and record.sizes[dim] > 1:
            yield Result(
                f"Correlations along {dim}",
                "Their mean, and its first two principal components.",
                plot=partial(plot_mode_correlation, idata, dim),
            )
