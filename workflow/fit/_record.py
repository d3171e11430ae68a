"""What a fit keeps of its model and data, so that analysis functions need neither.

It is the group `fitted`, in forms that NetCDF can hold. It has the mean array as `fitted`, and
whatever else the outcome's `fill_record` adds.
"""

import zlib
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.graph import ModelGraph
from .. import _compat
from .._types import Fit
from ._draws import pooled
from ._subjects import outcomes_in

if TYPE_CHECKING:
    from ._outcome import Outcome

_GROUP = "fitted"
_SOURCE = "draws_checksum"


def stored_record(idata: Fit) -> xr.Dataset | None:
    return _compat.group(idata, _GROUP)


def record_with_mean(idata: Fit) -> xr.Dataset | None:
    """The stored record, unless the fit lacked a variable that the mean needs."""
    record = stored_record(idata)
    return record if record is not None and "fitted" in record else None


def store_record(idata: Fit, graph: ModelGraph) -> None:
    """Add the record, if the model has one outcome with a mean."""
    if len(found := _outcomes_with_mean(graph)) == 1:
        _compat.add_group(idata, _GROUP, _make_record(_compat.posterior(idata), found[0]))


def record_of(idata: Fit, model: pm.Model | None, needs_mean: bool) -> xr.Dataset:
    """The stored record, or a new one if there is a model, or if the draws have changed."""
    posterior = _compat.posterior(idata)
    record = stored_record(idata)
    is_stale = record is not None and needs_mean and record.attrs[_SOURCE] != _checksum(posterior)
    if model is not None or record is None or is_stale:
        model = model or pm.Model.get_context(error_if_none=False)
        if model is None:
            cause = "has changed since it was sampled" if is_stale else "holds no fitted mean"
            raise ValueError(f"`idata` {cause}. Pass its model as well, as `model`.")
        if len(found := _outcomes_with_mean(ModelGraph(model))) != 1:
            raise ValueError(
                f"`model` must have one array, table or network of data, not {len(found)}."
            )
        record = _make_record(posterior, found[0])
    if needs_mean and "fitted" not in record:
        raise ValueError("`idata` lacks variables that the mean needs. Keep them in var_names.")
    return record


def draws_of(posterior: xr.Dataset, rvs: Collection[Variable]) -> dict[str, np.ndarray] | None:
    """The pooled draws by name, or None if the fit lacks any of the variables."""
    if not all(rv.name in posterior for rv in rvs):
        return None
    return {rv.name: pooled(posterior[rv.name]) for rv in rvs}


def add_mean(record: xr.Dataset, posterior: xr.Dataset, outcome: "Outcome") -> None:
    """Add the posterior mean of the outcome's mean, if the fit holds its variables."""
    mean = outcome.view.mean
    if (draws := draws_of(posterior, mean.parents)) is not None:
        average = mean.average(draws) if draws else mean({}).reshape(outcome.view.shape)
        record["fitted"] = outcome.dims(), average


def _outcomes_with_mean(graph: ModelGraph) -> "list[Outcome]":
    return [outcome for outcome in outcomes_in(graph) if outcome.has_mean]


def _checksum(posterior: xr.Dataset) -> int:
    """A number that changes if a selection changes which chains and draws there are."""
    labels = [np.atleast_1d(posterior.coords.get(dim, [])).tolist() for dim in ("chain", "draw")]
    return zlib.crc32(repr(labels).encode())


def _make_record(posterior: xr.Dataset, outcome: "Outcome") -> xr.Dataset:
    labels = outcome.graph.model.coords
    coords = {dim: np.array(labels[dim]) for dim in outcome.dims() if labels.get(dim) is not None}
    record = xr.Dataset(coords=coords, attrs={_SOURCE: _checksum(posterior)})
    outcome.fill_record(record, posterior)
    return record
