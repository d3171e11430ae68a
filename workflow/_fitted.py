"""The posterior mean of a model's mean array, and predictions of its missing cells."""

import zlib
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from pymc_multiway import _compat
from pymc_multiway._arguments import require_probability
from pymc_multiway.custom_steps._array import Array, arrays
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network import Network, networks
from pymc_multiway.models.inputs.dims import DYAD

_GROUP, _SOURCE_ATTRIBUTE, _MISSING_ATTRIBUTE = "fitted", "draws_checksum", "missing_cells"


def fitted(idata: Any, model: pm.Model | None = None) -> xr.DataArray:
    """The posterior mean of the mean array, with the data's labels, missing cells included.

    For a network this is ``beta' x[i, j] + a[i] + b[j] + u[i]' v[j]``; for binary ties it is on the
    scale of the latent z.

    Parameters
    ----------
    idata
        The fit.
    model
        Needed only if the fit comes from plain `pm.sample`, or has been cut to some of its draws.
    """
    return _record(idata, model, needs_mean=True)["fitted"].copy()


def impute(idata: Any, model: pm.Model | None = None) -> xr.DataArray:
    """The data array, with each missing cell filled by its posterior predictive mean.

    `model` is needed only if the fit comes from plain `pm.sample`.
    """
    data, draws = _missing_draws(idata, model)
    return _filled(data, draws.mean(0)).rename("imputed")


def prediction_interval(
    idata: Any, model: pm.Model | None = None, *, prob: float = 0.95
) -> xr.Dataset:
    """What `impute` gives as `mean`, with the `lower` and `upper` ends of an equal-tailed interval.

    In observed cells all three are the data; `is_missing` marks the others.
    """
    require_probability("prob", prob)
    data, draws = _missing_draws(idata, model)
    lower, upper = np.quantile(draws, [(1 - prob) / 2, (1 + prob) / 2], axis=0)
    parts = {"mean": draws.mean(0), "lower": lower, "upper": upper}
    return xr.Dataset(
        {name: _filled(data, x) for name, x in parts.items()} | {"is_missing": data.isnull()}
    )


def store_fitted(idata: Any, graph: ModelGraph) -> None:
    """Keep the mean and the data with the fit, which then needs no model, whatever its form."""
    found = _outcomes(graph)
    if len(found) == 1:
        _compat.add_group(idata, _GROUP, _make_record(_compat.posterior(idata), graph, found[0]))


def _filled(data: xr.DataArray, cells: np.ndarray) -> xr.DataArray:
    filled = data.copy()
    filled.values[np.isnan(data.values)] = cells
    return filled


def _missing_draws(idata: Any, model: pm.Model | None) -> tuple[xr.DataArray, np.ndarray]:
    record, posterior = _record(idata, model, needs_mean=False), _compat.posterior(idata)
    if "data" not in record:
        raise ValueError("This needs the fit of an array. For a network, see pmw.fitted.")
    if not record["data"].isnull().any():
        return record["data"], np.empty((1, 0))
    if (name := record.attrs[_MISSING_ATTRIBUTE]) not in posterior:
        raise ValueError(f"`idata` lacks {name!r}, the missing cells. Keep it in var_names.")
    return record["data"], _compat.pooled(posterior[name])


def _record(idata: Any, model: pm.Model | None, needs_mean: bool) -> xr.Dataset:
    posterior, record = _compat.posterior(idata), _compat.group(idata, _GROUP)
    is_stale = (
        record is not None
        and needs_mean
        and record.attrs[_SOURCE_ATTRIBUTE] != _checksum(posterior)
    )
    if model is not None or record is None or is_stale:
        model = model or pm.Model.get_context(error_if_none=False)
        if model is None:
            cause = "has changed since it was sampled" if is_stale else "holds no fitted mean"
            raise ValueError(f"`idata` {cause}. Pass its model as well, as `model`.")
        graph = ModelGraph(model)
        if len(found := _outcomes(graph)) != 1:
            raise ValueError(
                f"`model` must have one DyadicNormal or observed ArrayNormal, not {len(found)}."
            )
        record = _make_record(posterior, graph, found[0])
    if needs_mean and "fitted" not in record:
        raise ValueError("`idata` lacks variables that the mean needs. Keep them in var_names.")
    return record


def _outcomes(graph: ModelGraph) -> list[Network | Array]:
    return [*networks(graph), *(array for array in arrays(graph) if array.is_observed)]


def _checksum(posterior: xr.Dataset) -> int:
    """Of which chains and draws there are."""
    labels = [np.atleast_1d(posterior.coords.get(dim, [])).tolist() for dim in ("chain", "draw")]
    return zlib.crc32(repr(labels).encode())


def _make_record(posterior: xr.Dataset, graph: ModelGraph, outcome: Network | Array) -> xr.Dataset:
    model, mean = graph.model, outcome.mean
    named = model.named_vars_to_dims
    if isinstance(outcome, Network):
        observed = outcome.rv if outcome.constraint is None else outcome.constraint
        dims = named.get(outcome.rv.name) or named.get(observed.name) or DYAD
    else:
        dims = named.get(outcome.name) or [f"mode{k}" for k in range(len(outcome.shape))]
    coords = {dim: np.array(model.coords[dim]) for dim in dims if model.coords.get(dim) is not None}
    record = xr.Dataset(coords=coords, attrs={_SOURCE_ATTRIBUTE: _checksum(posterior)})

    if all(rv.name in posterior for rv in mean.parents):
        draws = {rv.name: _compat.pooled(posterior[rv.name]) for rv in mean.parents}
        record["fitted"] = dims, mean.average(draws) if draws else mean({})
    if isinstance(outcome, Array):
        record["data"] = dims, np.where(outcome.holes, np.nan, outcome.values(graph.initial_point))
        if outcome.missing is not None:
            record.attrs[_MISSING_ATTRIBUTE] = outcome.missing.name
    return record
