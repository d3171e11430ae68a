"""The information criteria of the multilinear model (Hoff 2011, section 4.3)."""

import logging
import warnings

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

from .. import _compat
from .._types import Fit
from ..fit import outcome_of, record_of, with_chain_and_draw
from ..low_rank import fixed_variance

_log = logging.getLogger("pymc_multiway")

_MOST_POINTWISE = 50_000_000


def information_criteria(
    idata: Fit, model: pm.Model | None = None, *, loo: bool = True
) -> pd.Series:
    """The DIC of a `multilinear` fit, with ArviZ's leave-one-cell-out estimate beside it.

    Parameters
    ----------
    idata, model
        As for `fitted`.
    loo
        Whether to compute LOO. It needs 8 bytes for each cell and draw, and is NaN beyond 400 MB.

    Returns
    -------
    pd.Series
        Smaller `dic` is better; `p_dic` is its effective number of parameters, at the posterior
        mean array and that array's mean squared error, or a fixed variance. Larger `elpd_loo` is
        better; it is unreliable if `high_k`, the share of cells with a Pareto k above 0.7, is not
        small.
    """
    record = record_of(idata, model, needs_mean=True)
    posterior = with_chain_and_draw(_compat.posterior(idata))
    draws = posterior.sizes["chain"] * posterior.sizes["draw"]
    deviances = []
    pointwise = []
    for cells in outcome_of(idata, model).log_likelihoods(idata):
        deviances.append(-2 * cells.sum())
        if loo and cells.size * draws > _MOST_POINTWISE:
            _log.warning("LOO is left out: %d cells times %d draws is too much.", cells.size, draws)
            loo = False
        if loo:
            pointwise.append(cells)

    seen = record["data"].notnull().values
    data = record["data"].values[seen]
    mean_deviance = np.mean(deviances)
    error = np.mean((data - record["fitted"].values[seen]) ** 2)
    variance = fixed_variance(record) or error
    penalty = mean_deviance - data.size * (np.log(2 * np.pi * variance) + error / variance)
    criteria = {"dic": mean_deviance + penalty, "p_dic": penalty}
    if loo:
        criteria |= _loo(np.array(pointwise))
    else:
        criteria |= dict.fromkeys(("elpd_loo", "se_loo", "p_loo", "high_k"), np.nan)
    return pd.Series(criteria, dtype=float)


def _loo(pointwise: np.ndarray) -> dict[str, float]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = az.loo(_compat.with_log_likelihood(pointwise[None]), pointwise=True, reff=1.0)
    elpd, effective = _compat.loo_estimates(result)
    return {
        "elpd_loo": elpd,
        "se_loo": result.se,
        "p_loo": effective,
        "high_k": float((result.pareto_k > 0.7).mean()),
    }
