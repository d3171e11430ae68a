"""Leave-one-out scores from one fit, by ArviZ's Pareto-smoothed importance sampling."""

import warnings

import arviz as az
import numpy as np
import pymc as pm
from scipy.special import logsumexp

from .. import _compat
from .._types import Fit
from ..fit import log_likelihood
from ._scores import Scores

# ArviZ makes several copies of what it is given.
_VALUES_AT_ONCE = 4_000_000
# ArviZ fits the tail of the weights to a fifth of the draws, and needs five.
_FEWEST_DRAWS = 25
# The sum is not trusted if a larger share of the observations has a high Pareto k.
MOST_HIGH_K = 0.01
_MEASURES = {"density": "densities", "probability": "probabilities"}


def loo_scores(idata: Fit, model: pm.Model | None) -> Scores:
    dataset = log_likelihood(idata, model=model)
    (variable,) = dataset.data_vars.values()
    values = variable.values.reshape(-1, variable.shape[-1])
    observations = values.shape[1]
    if not np.isfinite(values).all():
        raise ValueError("The likelihood of some observation is zero or undefined in some draw.")
    counts = dataset["count"].values if "count" in dataset.coords else np.ones(observations)

    blocks = np.array_split(values, min(1 + values.size // _VALUES_AT_ONCE, observations), axis=1)
    pointwise, within_sample, is_high = np.hstack([_block(own) for own in blocks])
    high_k = float(np.average(is_high, weights=counts))
    measure = _MEASURES.get(dataset.attrs["measure"], "both densities and probabilities")
    return Scores(
        method="loo",
        basis=f"{measure} of {observations:,} {dataset.attrs['unit']}s",
        pointwise=pointwise,
        counts=counts,
        effective_parameters=float(counts @ (within_sample - pointwise)),
        high_k=high_k,
        is_reliable=high_k <= MOST_HIGH_K,
    )


def _block(values: np.ndarray) -> np.ndarray:
    """For each observation: its score when left out, that when not, and whether its k is high."""
    within_sample = logsumexp(values, axis=0, b=1 / len(values))
    left_out = -logsumexp(-values, axis=0, b=1 / len(values))
    # Weights whose tail cannot be judged are not smoothed, and not trusted.
    has_few_draws = len(values) < _FEWEST_DRAWS
    is_high = np.full(values.shape[1], has_few_draws)
    # An observation that every draw explains alike has equal weights, with no tail to fit.
    varies = np.ptp(values, axis=0) > 1e-9
    if varies.any() and not has_few_draws:
        with warnings.catch_warnings(action="ignore"):
            data = _compat.with_log_likelihood(values[None, :, varies])
            result = az.loo(data, pointwise=True, reff=1.0)
        left_out[varies] = result.elpd_i if hasattr(result, "elpd_i") else result.loo_i
        is_high[varies] = ~(result.pareto_k <= result.good_k)
    return np.array([left_out, within_sample, is_high])
