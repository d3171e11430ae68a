"""Predictions of symmetric ordinal relations."""

import pymc as pm
import xarray as xr

from .._types import Fit
from ..fit import Outcome


def add_ordered(record: xr.Dataset, posterior: xr.Dataset, outcome: Outcome) -> None:
    """Put into the record what predictions need."""


def imputed_levels(idata: Fit, model: pm.Model | None) -> xr.DataArray:
    return Outcome(model).impute(idata)


def level_intervals(idata: Fit, model: pm.Model | None, prob: float) -> xr.Dataset:
    return Outcome(model).prediction_interval(idata, prob)
