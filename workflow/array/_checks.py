"""Posterior predictive checks of an array, from its own distribution in the model."""

from typing import Any

import numpy as np
import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.graph import ModelGraph
from ...distributions.array import RightHaarRV
from .. import _compat
from .._types import Fit
from ..fit import compare_statistics, draw_count, replicated_draws, replicates

_HAAR_NOTE = (
    "Under the right-Haar prior, the uncertainty in each mode's covariance makes simulated arrays "
    "larger and heavier in the tails than the data, even if the model is right. Unless every level "
    "has many times more cells than its mode has levels, a value below its interval is no sign of "
    "a poor fit."
)


def array_checks(
    idata: Fit,
    graph: ModelGraph,
    rv: Variable,
    data: np.ndarray,
    dims: Any,
    rng: np.random.Generator,
) -> xr.Dataset:
    """The spread, the tails, and the differences between neighbours along each mode."""
    holes = np.isnan(data)
    dims = dims or [f"mode{k}" for k in range(data.ndim)]

    def statistics(values: np.ndarray) -> dict[str, float]:
        errors = np.ma.array(values, mask=holes) - values[~holes].mean()
        found = {"spread": errors.std(), "kurtosis": (errors**4).mean() / errors.var() ** 2}
        for k, dim in enumerate(dims):
            if data.shape[k] > 1:
                rows = errors.swapaxes(0, k).reshape(data.shape[k], -1)
                found[f"change along {dim}"] = np.ma.sqrt(((rows[1:] - rows[:-1]) ** 2).mean())
        return {name: float(np.ma.filled(value, np.nan)) for name, value in found.items()}

    posterior = _compat.posterior(idata)
    chosen = replicated_draws(draw_count(posterior), data.size)
    drawn = (values for (values,) in replicates(graph, [rv], posterior, chosen, rng))
    checks = compare_statistics(statistics, data, drawn)
    parents = graph.term_parents(rv)
    if any(isinstance(x.owner.op, RightHaarRV) and x.ndim == 2 for x in parents):
        checks.attrs["note"] = _HAAR_NOTE
    return checks
