"""Comparisons in Monte Carlo standard errors."""

import arviz as az
import numpy as np
import xarray as xr
from scipy import stats

FALSE_ALARM = 1e-3
QUIET = {"progressbar": False, "compute_convergence_checks": False, "cores": 1}


def limit(comparisons):
    """The |z| that a right sampler exceeds, in any of the comparisons, once in 1,000 runs."""
    return stats.norm.isf(FALSE_ALARM / 2 / comparisons)


def chain_means(draws):
    """Means of (chain, draw, ...) values, flattened, and their standard errors."""
    draws = np.asarray(draws, dtype=float)
    draws = draws.reshape(*draws.shape[:2], -1)
    errors = az.mcse(xr.Dataset({"x": (("chain", "draw", "k"), draws)}), method="mean")
    return draws.mean((0, 1)), errors["x"].values


def independent_means(draws):
    draws = np.asarray(draws, dtype=float).reshape(len(draws), -1)
    return draws.mean(0), draws.std(0) / np.sqrt(len(draws))


def weighted_means(draws, weights):
    draws = draws.reshape(len(draws), -1)
    weights = weights / weights.sum()
    means = weights @ draws
    return means, np.sqrt(weights**2 @ (draws - means) ** 2)


def z_scores(first, second):
    """Each argument is (means, standard errors)."""
    return (first[0] - np.ravel(second[0])) / np.hypot(first[1], second[1])


def assert_agree(first, second):
    z = z_scores(first, second)
    assert np.abs(z).max() < limit(z.size), f"z = {z.round(1)}"


def assert_same_posterior(first, second, names):
    """The first two moments of a bounded function of each variable, which has no heavy tail."""
    features = [[], []]
    for name in names:
        both = [fit["posterior"][name].values for fit in (first, second)]
        both = [values.reshape(*values.shape[:2], -1) for values in both]
        low, middle, high = np.quantile(both[1], [0.1, 0.5, 0.9], axis=(0, 1))
        for own, values in zip(features, both, strict=True):
            bounded = np.tanh((values - middle) / (high - low))
            own += [bounded, bounded**2]
    assert_agree(*(chain_means(np.concatenate(own, axis=-1)) for own in features))
