"""The posterior mean of a model's mean array."""

import zlib
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from pymc_multiway import _compat
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network import Network, networks
from pymc_multiway.models.inputs.dims import DYAD

_GROUP, _SOURCE_ATTRIBUTE = "fitted", "draws_checksum"


def fitted(idata: Any, model: pm.Model | None = None) -> xr.DataArray:
    """The posterior mean of the mean array, with the data's labels.

    For a network this is ``beta' x[i, j] + a[i] + b[j] + u[i]' v[j]``, missing ties included.
    For binary ties it is on the scale of the latent z.

    Parameters
    ----------
    idata
        The fit.
    model
        Needed only if the fit comes from plain `pm.sample`, or has been cut to some of its draws.
    """
    posterior, stored = _compat.posterior(idata), _compat.group(idata, _GROUP)
    is_current = stored is not None and stored.attrs[_SOURCE_ATTRIBUTE] == _checksum(posterior)
    if model is None and stored is not None and is_current:
        return stored["fitted"].copy()
    model = model or pm.Model.get_context(error_if_none=False)
    if model is None:
        cause = "holds no fitted mean" if stored is None else "has changed since it was sampled"
        raise ValueError(f"`idata` {cause}. Pass its model as well: pmw.fitted(idata, model).")

    graph = ModelGraph(model)
    if len(found := networks(graph)) != 1:
        raise ValueError(f"`model` has {len(found)} DyadicNormal variables; fitted needs one.")
    if lacking := _lacking(posterior, found[0]):
        raise ValueError(f"`idata` lacks {lacking}, which the mean needs. Keep them in var_names.")
    return _network_mean(posterior, graph, found[0])


def store_fitted(idata: Any, graph: ModelGraph) -> None:
    """Keep the mean with the fit, which then needs no model, whatever the model's form."""
    posterior, found = _compat.posterior(idata), networks(graph)
    if len(found) == 1 and not _lacking(posterior, found[0]):
        mean = _network_mean(posterior, graph, found[0]).to_dataset()
        _compat.add_group(
            idata, _GROUP, mean.assign_attrs({_SOURCE_ATTRIBUTE: _checksum(posterior)})
        )


def _checksum(posterior: xr.Dataset) -> int:
    """Of which chains and draws there are."""
    labels = [np.atleast_1d(posterior.coords.get(dim, [])).tolist() for dim in ("chain", "draw")]
    return zlib.crc32(repr(labels).encode())


def _lacking(posterior: xr.Dataset, network: Network) -> list[str]:
    return sorted(rv.name for rv in network.mean.parents if rv.name not in posterior)


def _network_mean(posterior: xr.Dataset, graph: ModelGraph, network: Network) -> xr.DataArray:
    posterior = posterior.expand_dims(
        [dim for dim in ("chain", "draw") if dim not in posterior.dims]
    )
    draws = {}
    for rv in network.mean.parents:
        values = posterior[rv.name].transpose("chain", "draw", ...).values
        draws[rv.name] = values.reshape(-1, *values.shape[2:])
    model = graph.model
    observed = network.rv if network.constraint is None else network.constraint
    named = model.named_vars_to_dims
    dims = named.get(network.rv.name) or named.get(observed.name) or DYAD
    coords = {dim: np.array(model.coords[dim]) for dim in dims if model.coords.get(dim) is not None}
    mean = network.mean.average(draws) if draws else network.mean({})
    return xr.DataArray(mean, coords, dims, name="fitted")
