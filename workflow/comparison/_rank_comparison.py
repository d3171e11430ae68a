"""Choosing the rank of the multilinear model (Hoff 2011, section 4.3)."""

import logging
import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ...models import multilinear
from .. import _compat
from .._types import Fit
from ..fit import outcome_of, record_of, summary, with_chain_and_draw
from ..low_rank import fixed_variance
from ..sampling import run_jobs, sample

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


def compare_ranks(
    Y: ArrayLike | xr.DataArray,
    ranks: Iterable[int],
    *,
    hierarchical: bool = True,
    executor: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit `multilinear` at each rank, and compare the fits.

    Parameters
    ----------
    Y, hierarchical
        As for `models.multilinear`.
    ranks
        The ranks to fit, such as ``range(1, 9)``.
    executor
        As for `run_jobs`, to fit the ranks side by side. By default they are fitted here in turn.
    **options
        For `sample`. By default each chain has 1,000 draws. With ``thin="auto"`` each fit goes on
        until it converges.

    Returns
    -------
    pd.DataFrame
        For each rank, its `information_criteria` and its largest R-hat.
        ``table["dic"].idxmin()`` is the choice of Hoff (2011).
    """
    models = {}
    for rank in ranks:
        # Inside a caller's `with` block, the variables would join the caller's model.
        with pm.Model(model=None) as models[rank]:
            multilinear(Y, rank, hierarchical=hierarchical)
    if not models:
        raise ValueError("`ranks` is empty; give some, such as range(1, 9).")
    # A rank that is too high may never converge, and would use up the whole time limit.
    options.setdefault("draws", 1000)
    options.setdefault("compute_convergence_checks", False)
    if executor is None:
        # Even a job that runs here works on a copy, in which a callback's effects would be lost.
        rows = [_criteria(options, model) for model in models.values()]
    else:
        options.setdefault("progressbar", False)
        # Each rank has a core of its own, but its chains are as many as pm.sample would run.
        options.setdefault("chains", _compat.default_chains(options))
        rows = run_jobs(partial(_criteria, options), models.values(), executor=executor)
    return pd.DataFrame(rows, pd.Index(list(models), name="rank"))


def _criteria(options: dict[str, Any], model: pm.Model) -> dict[str, float]:
    idata = sample(model, **options)
    # As in a job, since the number of BLAS threads would change the last digits.
    with threadpool_limits(1):
        return dict(information_criteria(idata)) | {"r_hat": summary(idata)["r_hat"].max()}
