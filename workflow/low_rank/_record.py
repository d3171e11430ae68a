"""What a fit keeps of a CP product: its factors' names, and its mean as `low_rank`."""

import json

import xarray as xr

from ...custom_steps.views import CpTerm
from ..fit import draws_of

# The record's attribute that names each mode's factors, in JSON.
FACTORS = "cp_factors"


def add_factor_names(record: xr.Dataset, cp: CpTerm) -> None:
    record.attrs[FACTORS] = json.dumps([rv.name for rv in cp.factors])


def add_product(record: xr.Dataset, posterior: xr.Dataset, cp: CpTerm, dims: tuple) -> None:
    """For a product that is not the whole of the fitted mean."""
    add_factor_names(record, cp)
    if draws := draws_of(posterior, cp.variables):
        record["low_rank"] = dims, cp.average(draws)
