"""Posterior predictive checks of a network."""

import numpy as np
import pymc as pm
import xarray as xr

from ...models.inputs import require_count
from .._types import Fit, Seed
from ..fit import network_draws
from ._statistics import STATISTICS, statistics_of
from ._tie_prediction import replicas

_MEANINGFUL = {
    "directed": STATISTICS,
    "undirected": ("row_spread", "transitivity"),
    "bipartite": ("row_spread", "column_spread"),
}


def network_checks(
    idata: Fit, count: int = 300, *, random_seed: Seed = None, model: pm.Model | None = None
) -> xr.Dataset:
    """`network_statistics` of the `observed` network, and of `replicated` ones with its holes.

    For repeated networks they are averaged. `model` is as for `simulate_networks`.
    """
    require_count("count", count, 1)
    draws = network_draws(idata, model)
    rng = np.random.default_rng(random_seed)
    ties = draws.ties.values
    names = _MEANINGFUL[draws.structure]

    def statistics(network: np.ndarray) -> np.ndarray:
        layers = np.where(np.isnan(ties), np.nan, network).reshape(-1, *ties.shape[-2:])
        found = np.array(
            [
                statistics_of(x, draws.structure == "bipartite")
                for x in layers
                if not np.isnan(x).all()
            ]
        )
        return (
            np.ma.masked_invalid(found).mean(0).filled(np.nan)[list(map(STATISTICS.index, names))]
        )

    replicated = list(map(statistics, replicas(rng, draws, draws.spaced(count))))
    return xr.Dataset(
        {
            "observed": ("statistic", statistics(ties)),
            "replicated": (("replicate", "statistic"), replicated),
        },
        {"statistic": list(names)},
    )
