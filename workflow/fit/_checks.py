"""Posterior predictive checks, and what the subjects' checks share."""

from collections.abc import Callable, Iterable

import numpy as np
import pymc as pm
import xarray as xr

from .. import _compat
from .._types import Fit, Seed
from ._draws import spaced
from ._subjects import outcome_of

CHECKS = "predictive_checks"
_REPLICATES = 200
_MOST_CELLS = 20_000_000


def predictive_checks(
    idata: Fit, model: pm.Model | None = None, *, random_seed: Seed = None
) -> xr.Dataset | None:
    """Statistics of the data, beside those of data replicated from the fit.

    Parameters
    ----------
    idata
        The fit.
    model
        Arrays and ordinal relations over time need it, unless `save` was given it.
    random_seed
        For the replicates.

    Returns
    -------
    xr.Dataset or None
        It has `observed` and `replicated`, and is None if there is nothing to check with. If the
        checks can fail for a model that is right, its attribute `note` says why.
    """
    _compat.posterior(idata)
    if model is None and (stored := _compat.group(idata, CHECKS)) is not None:
        return stored
    return outcome_of(idata, model).checks(idata, np.random.default_rng(random_seed))


def compare_statistics(
    statistics: Callable[[np.ndarray], dict[str, float]],
    observed: np.ndarray,
    replicas: Iterable[np.ndarray],
) -> xr.Dataset:
    """The named statistics of the data and of each replicate."""
    with np.errstate(divide="ignore", invalid="ignore"):
        own = statistics(observed)
        others = [list(statistics(replica).values()) for replica in replicas]
    return xr.Dataset(
        {
            "observed": ("statistic", list(own.values())),
            "replicated": (("replicate", "statistic"), others),
        },
        {"statistic": list(own)},
    )


def replicated_draws(count: int, cells: int) -> np.ndarray:
    """Which of the pooled draws to replicate from: fewer, the larger the data."""
    return spaced(count, min(_REPLICATES, max(_MOST_CELLS // cells, 20)))
