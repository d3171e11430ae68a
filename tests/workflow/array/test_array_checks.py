"""An array's checks pass when its model is right, and fail when it is wrong."""

import numpy as np
import pymc as pm
import pytest
from given_draws import fit_with
from monte_carlo import FALSE_ALARM, QUIET
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.custom_steps.kernels import tucker
from pymc_multiway.distributions import ArrayNormal
from pymc_multiway.workflow.array._residual_statistics import residual_statistics


def ar1(phi, size):
    return phi ** np.abs(np.subtract.outer(range(size), range(size)))


def correlated(noise, phi=0.6):
    return tucker([np.linalg.cholesky(ar1(phi, size)) for size in noise.shape], noise)


def flagged(checks):
    lower, upper = checks["replicated"].quantile([0.025, 0.975], "replicate").values
    observed = checks["observed"].to_series()
    return ~observed.between(lower, upper)


def sampled_flags(model, rng):
    seed = int(rng.integers(2**31))
    idata = pmw.sample(model, 200, tune=100, chains=1, random_seed=seed, **QUIET)
    return flagged(pmw.predictive_checks(idata, model, random_seed=rng))


@pytest.mark.filterwarnings("ignore:Data in Y contains missing values")
def test_residuals_undo_the_models_own_mean_covariances_and_holes(rng, tmp_path):
    noise = rng.standard_normal((3, 4, 5))
    variances = np.arange(1.0, 6)
    Y = 7 + 2 * tucker([np.linalg.cholesky(ar1(0.8, 3)), None, np.sqrt(variances)], noise)
    holes = rng.random(Y.shape) < 0.1
    with pm.Model() as model:
        covariances = [ar1(0.8, 3), None, variances]
        observed = np.where(holes, np.nan, Y)
        ArrayNormal("Y", pm.Normal("level") + 2, covariances, 4.0, observed=observed)
    idata = fit_with(model, 4, level=5, Y_unobserved=Y[holes])
    checks = pmw.predictive_checks(pmw.load(pmw.save(idata, tmp_path / "fit.nc", model=model)))
    found = checks["observed"].to_series()
    dims = ["mode0", "mode1", "mode2"]
    expected = residual_statistics(noise, holes, dims, separability=True)
    del expected["residual spread"]
    np.testing.assert_allclose(found[list(expected)], list(expected.values()))
    assert list(found.index[:5]) == ["spread", "kurtosis", *(f"change along {x}" for x in dims)]
    assert found["spread"] == pytest.approx(Y[~holes].std())


def test_the_scores_of_white_noise_are_near_standard_normal(rng):
    holes = np.zeros((6, 8, 10), bool)
    noise = rng.standard_normal((400, *holes.shape))
    rows = [residual_statistics(x, holes, "abc", separability=False) for x in noise]
    scores = np.array([list(row.values())[2:] for row in rows])
    assert np.abs(scores.mean(0)).max() < 0.2
    assert np.abs(scores.std(0) - 1).max() < 0.25


def test_no_check_is_listed_twice(rng):
    ties = rng.integers(3, size=(6, 6, 2))
    model = pmw.models.longitudinal_probit(np.maximum(ties, ties.swapaxes(0, 1)), rank=1)
    names = pmw.predictive_checks(fit_with(model, 4), model)["statistic"].values
    assert sum(name.startswith("change along") for name in names) == 2

    model = pmw.models.multilinear(rng.standard_normal((4, 5)), 1)
    names = pmw.predictive_checks(fit_with(model, 4), model)["statistic"].values
    assert names[-2:].tolist() == ["residual kurtosis", "residual covariance along mode0 and mode1"]


@pytest.mark.slow
def test_right_models_are_flagged_no_more_than_by_chance(rng):
    arrays = [correlated(rng.standard_normal(shape)) for shape in [(4, 5, 6), (10, 10, 10)] * 4]
    flags = np.array([sampled_flags(pmw.models.array_normal(X), rng) for X in arrays])
    assert flags.shape == (8, 6)
    assert stats.binomtest(flags.sum(), flags.size, 0.05, "greater").pvalue > FALSE_ALARM


@pytest.mark.slow
def test_wrong_models_are_flagged(rng):
    heavy = correlated(rng.standard_t(3, (10, 10, 10)))
    assert sampled_flags(pmw.models.array_normal(heavy), rng)["residual kurtosis"]

    halves = [correlated(rng.standard_normal((5, 10, 10)), phi) for phi in (0.7, -0.7)]
    flags = sampled_flags(pmw.models.array_normal(np.concatenate(halves)), rng)
    assert flags["residual non-separability"]

    loadings = rng.standard_normal((10, 3))
    Y = tucker([loadings], rng.standard_normal((3, 10, 10))) + rng.standard_normal((10, 10, 10))
    flags = sampled_flags(pmw.models.separable_factor(Y, {0: 1}), rng)
    assert flags["residual covariance along mode0"]
