"""Posterior predictive checks of a table of categories."""

import numpy as np
import xarray as xr

from ..fit import compare_statistics, replicated_draws
from ._record import ClassDraws

_MOST_VARIABLES = 60


def class_checks(draws: ClassDraws, rng: np.random.Generator) -> xr.Dataset:
    """The associations and margins of the variables that are active in the most draws."""
    chosen = np.sort(np.argsort(-draws.times_active(), kind="stable")[:_MOST_VARIABLES])
    codes = draws.record["codes"].values[:, chosen]
    sizes = draws.categories.levels[chosen]
    starts = sizes.cumsum() - sizes
    variable = np.repeat(np.arange(chosen.size), sizes)
    pairs = np.triu_indices(chosen.size, 1)

    def statistics(values: np.ndarray) -> dict[str, float]:
        seen = (codes >= 0)[:, variable]
        indicators = seen & (values[:, variable] + starts[variable] == np.arange(sizes.sum()))
        shares = indicators.sum(0) / np.maximum(seen.sum(0), 1)
        scores = (indicators - shares * seen) / np.sqrt(np.maximum(shares, 1e-12))
        squares = np.add.reduceat(
            np.add.reduceat((scores.T @ scores / len(values)) ** 2, starts), starts, 1
        )
        V = np.sqrt(squares / np.maximum(np.minimum.outer(sizes, sizes) - 1, 1))[pairs]
        return {
            "mean association": V.mean(),
            "largest association": V.max(),
            "unevenness of margins": (shares**2).sum() / chosen.size,
        }

    def replica(k: int) -> np.ndarray:
        classes = rng.choice(
            draws.weights.shape[1], len(codes), p=draws.weights[k] / draws.weights[k].sum()
        )
        is_past = (
            draws.profiles(k, chosen).cumsum(1)[classes]
            < (rng.random(codes.shape) + np.arange(chosen.size))[:, variable]
        )
        return np.minimum(np.add.reduceat(is_past, starts, 1, dtype=int), sizes - 1)

    return compare_statistics(
        statistics, codes, map(replica, replicated_draws(len(draws), len(codes) * sizes.sum()))
    )
