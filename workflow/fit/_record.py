"""What a fit keeps of its model and data, so that analysis functions need neither.

It is the group `fitted`, in forms that NetCDF can hold. It has the mean array as `fitted`, and
whatever else the outcome's `fill_record` adds. Its checksums show whether a model that a caller
gives is the fitted one; if not, the record is made again from that model.
"""

import zlib
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from ...custom_steps.graph import ModelGraph
from ...models.inputs import listed
from .. import _compat
from .._types import Fit
from ._chain_fit import RECORDED_FIT, chain_log_likelihoods
from ._draws import by_chain, pooled
from ._model_checksum import has_changed, is_data, is_fitted_model, model_checksums, model_in_use
from ._subjects import outcomes_in
from .likelihood import NO_LIKELIHOOD_ATTRIBUTE

if TYPE_CHECKING:
    from ._outcome import Outcome

_GROUP = "fitted"
SOURCE = "draws_checksum"
_VALUES = "values_checksum"
# This marks a record that was made from a model other than the fitted one. It is never stored.
_IS_CHANGED = "model_has_changed"


def stored_record(idata: Fit) -> xr.Dataset | None:
    return _compat.group(idata, _GROUP)


def record_with_mean(idata: Fit) -> xr.Dataset | None:
    """The stored record, unless the fit lacked a variable that the mean needs."""
    record = stored_record(idata)
    return record if record is not None and "fitted" in record else None


def store_record(idata: Fit, graph: ModelGraph) -> None:
    """Add the record, if the model has one outcome with a mean."""
    for outcome in outcomes_in(graph):
        if reason := outcome.why_no_likelihood():
            idata["posterior"].attrs[NO_LIKELIHOOD_ATTRIBUTE] = reason
    if len(found := _outcomes_with_mean(graph)) == 1:
        posterior = _compat.posterior(idata)
        record = _make_record(posterior, found[0])
        record.attrs |= model_checksums(graph.model) | {_VALUES: _values_checksum(posterior)}
        # A single chain, or a very short one, is never compared with others.
        may_be_compared = posterior.sizes["chain"] > 1 and posterior.sizes["draw"] >= 100
        is_needed = may_be_compared and found[0].records_chain_fit
        if is_needed and (values := chain_log_likelihoods(graph, posterior)) is not None:
            record[RECORDED_FIT] = xr.DataArray(values, {"chain": posterior["chain"].values})
        _compat.add_group(idata, _GROUP, record)


def record_of(idata: Fit, model: pm.Model | None, needs_mean: bool) -> xr.Dataset:
    """The stored record, or a new one if the model, its data or the draws have changed."""
    posterior = _compat.posterior(idata)
    record = stored_record(idata)
    model = model_in_use(record, model)
    is_cut = record is not None and record.attrs[SOURCE] != draws_checksum(posterior)
    if record is None or (is_cut and needs_mean):
        model = model or pm.Model.get_context(error_if_none=False)
        if model is None:
            cause = "has changed since it was sampled" if is_cut else "holds no fitted mean"
            raise ValueError(f"`idata` {cause}. Pass its model as well, as `model`.")
        record = _record_from(idata, model)
    elif model is not None:
        is_same = not is_cut and record.attrs.get(_VALUES) == _values_checksum(posterior)
        if not (is_same and is_fitted_model(record, model)):
            record = _record_from(idata, model)
    if needs_mean and "fitted" not in record:
        raise ValueError("`idata` lacks variables that the mean needs. Keep them in var_names.")
    return record


def record_holding(key: str, idata: Fit, model: pm.Model | None) -> xr.Dataset:
    """`record_of`, with a variable or attribute that earlier versions did not record."""
    record = record_of(idata, model, needs_mean=False)
    if key in record or key in record.attrs:
        return record
    if model is None:
        raise ValueError("An earlier version made this fit. Pass its model as well, as `model`.")
    return _record_from(idata, model)


def require_fitted_data(record: xr.Dataset, name: str) -> None:
    """Refuse the draws of latent or missing values that were made under another model."""
    if record.attrs.get(_IS_CHANGED):
        raise ValueError(
            f"This needs the draws of {name!r}, but `model` or its data have changed since they "
            "were made. Pass the model as it was fitted, or sample this one."
        )


def _record_from(idata: Fit, model: pm.Model) -> xr.Dataset:
    """The record of these draws under the model as it is now."""
    graph = ModelGraph(model)
    if len(found := _outcomes_with_mean(graph)) != 1:
        raise ValueError(
            f"`model` must have one array, table or network of data, not {len(found)}. For any "
            "other, use pm.sample_posterior_predictive."
        )
    posterior = _compat.posterior(idata)
    is_changed = has_changed(idata, stored_record(idata), model)
    require_same_variables(posterior, graph, is_changed)
    # The fit holds each deterministic as it was under the old data, so it is computed again.
    outdated = [
        x.name
        for x in model.deterministics
        if is_changed
        or (
            any(map(is_data, ancestors([x], model.basic_RVs)))
            and all(rv.name in posterior for rv in graph.parents(x))
        )
    ]
    record = _make_record(posterior.drop_vars(outdated, errors="ignore"), found[0])
    return record.assign_attrs({_IS_CHANGED: int(is_changed)})


def require_same_variables(posterior: xr.Dataset, graph: ModelGraph, is_changed: bool) -> None:
    """Refuse a model in which the draws would belong to other nodes, levels or covariates."""
    model = graph.model
    for rv in (x for x in model.free_RVs if x.name in posterior):
        draws = by_chain(posterior[rv.name])
        shape = np.shape(graph.reader(rv)(graph.initial_point))
        if draws.shape[2:] != shape:
            raise ValueError(
                f"{rv.name!r} has shape {shape} in `model`, but {draws.shape[2:]} in `idata`. Pass "
                "the model that was fitted, with data of the same shape."
            )
        for dim in draws.dims[2:]:
            if dim not in draws.indexes or model.coords.get(dim) is None:
                continue
            # A saved fit holds some labels as text.
            held = list(map(str, draws.indexes[dim]))
            given = list(map(str, pd.Index(model.coords[dim])))
            # New labels on the fit of an unchanged model are only new names.
            if held != given and (is_changed or set(held) == set(given)):
                raise ValueError(
                    f"Along {dim!r}, {rv.name!r} has {listed(given)} in `model`, but "
                    f"{listed(held)} in `idata`. Give the model the same labels, in the same order."
                )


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


def draws_checksum(posterior: xr.Dataset) -> int:
    """A number that changes if a selection changes which chains and draws there are."""
    labels = [np.atleast_1d(posterior.coords.get(dim, [])).tolist() for dim in ("chain", "draw")]
    return zlib.crc32(repr(labels).encode())


def _values_checksum(posterior: xr.Dataset) -> int:
    """A number that changes if variables are dropped or overwritten. The last draw shows that."""
    last = posterior.isel(chain=-1, draw=-1, missing_dims="ignore")
    return zlib.crc32(b"".join(last[name].values.tobytes() for name in sorted(map(str, last))))


def _make_record(posterior: xr.Dataset, outcome: "Outcome") -> xr.Dataset:
    labels = outcome.graph.model.coords
    coords = {dim: np.array(labels[dim]) for dim in outcome.dims() if labels.get(dim) is not None}
    record = xr.Dataset(coords=coords, attrs={SOURCE: draws_checksum(posterior)})
    outcome.fill_record(record, posterior)
    return record
