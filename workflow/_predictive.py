"""Posterior predictive checks of a network."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from pymc_multiway._network_statistics import STATISTICS, statistics_of
from pymc_multiway._record import network_draws
from pymc_multiway._tie_prediction import replicas
from pymc_multiway.models.inputs.arguments import require_count

_MEANINGFUL = {
    "directed": STATISTICS,
    "undirected": ("row_spread", "transitivity"),
    "bipartite": ("row_spread", "column_spread"),
}


def network_checks(
    idata: Any, count: int = 300, *, random_seed: Any = None, model: pm.Model | None = None
) -> xr.Dataset:
    """`network_statistics` of the `observed` network, and of `replicated` ones with its holes.

    For repeated networks they are averaged. `model` is as for `simulate_networks`.
    """
    require_count("count", count, 1)
    draws, rng = network_draws(idata, model), np.random.default_rng(random_seed)
    ties, names = draws.ties.values, _MEANINGFUL[draws.structure]

    def statistics(network: np.ndarray) -> np.ndarray:
        layers = np.where(np.isnan(ties), np.nan, network).reshape(-1, *ties.shape[-2:])
        found = np.array(
            [
                statistics_of(x, draws.structure == "bipartite")
                for x in layers
                if not np.isnan(x).all()
            ]
        )
        return np.ma.masked_invalid(found).mean(0).filled(np.nan)[[*map(STATISTICS.index, names)]]

    replicated = [*map(statistics, replicas(rng, draws, draws.spaced(count)))]
    return xr.Dataset(
        {
            "observed": ("statistic", statistics(ties)),
            "replicated": (("replicate", "statistic"), replicated),
        },
        {"statistic": [*names]},
    )
