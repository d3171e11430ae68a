"""Posterior predictive checks of a network."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from pymc_multiway import _compat
from pymc_multiway._network_statistics import network_statistics
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network import networks

_REPLICATES, _CELLS_AT_ONCE = 300, 20_000_000


def network_checks(idata: Any, model: pm.Model, rng: np.random.Generator) -> xr.Dataset | None:
    """The statistics of the `observed` network and of `replicated` ones with the same holes.

    None unless the model has exactly one observed network.
    """
    graph = ModelGraph(model)
    found = [n for n in networks(graph) if not n.is_latent or n.constraint is not None]
    if len(found) != 1:
        return None
    (network,) = found
    rv = network.rv if network.constraint is None else network.constraint
    observed = np.asarray(graph.live_reader(rv)({}), dtype=float)

    # A stored Z would reproduce the data.
    posterior = _compat.posterior(idata).drop_vars(network.rv.name, errors="ignore")
    needed = graph.term_parents(network.rv) - {network.rv}
    if lacking := sorted(parent.name for parent in needed if parent.name not in posterior):
        raise ValueError(
            f"`idata` lacks {lacking}, which predictions need. Keep them in var_names."
        )
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    chosen = np.unique(np.linspace(0, draws - 1, -(-_REPLICATES // chains)).astype(int))
    batches = min(len(chosen), -(-len(chosen) * chains * observed.size // _CELLS_AT_ONCE))
    statistics = []
    for batch in np.array_split(chosen, batches):
        replicas = pm.sample_posterior_predictive(
            posterior.isel(draw=batch),
            model=model,
            var_names=[rv.name],
            random_seed=rng,
            progressbar=False,
            return_inferencedata=False,
            # A few hundred draws do not repay compiling.
            compile_kwargs={"mode": "FAST_COMPILE"},
        )[rv.name].reshape(-1, *observed.shape)
        statistics.append(network_statistics(np.where(np.isnan(observed), np.nan, replicas)))
    replicated = xr.concat(statistics, "dim_0").rename(dim_0="replicate")
    return xr.Dataset({"observed": network_statistics(observed), "replicated": replicated})
