"""Point estimates, information criteria and plots of the multilinear models."""

import os

import arviz as az
import numpy as np
import pandas as pd
import pytest
from low_rank import small_means
from monte_carlo import QUIET
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.custom_steps.kernels.low_rank import cp_array
from pymc_multiway.workflow._compat import default_chains
from pymc_multiway.workflow.low_rank._parafac import _symmetric

RNG = np.random.default_rng(0)
THETA = np.einsum("ir,jr,kr->ijk", *(RNG.standard_normal((size, 2)) for size in (7, 6, 5)))
Y = np.where(RNG.random(THETA.shape) < 0.1, np.nan, THETA + 0.3 * RNG.standard_normal(THETA.shape))
OPTIONS = {"tune": 200, "chains": 2, "random_seed": 0, **QUIET}


@pytest.fixture(scope="module")
def idata():
    return pmw.sample(pmw.models.multilinear(Y, 2), 200, **OPTIONS)


def test_least_squares_recovers_an_array_through_its_holes():
    estimate = pmw.least_squares_parafac(np.where(np.isnan(Y), np.nan, THETA), 2, restarts=3)
    np.testing.assert_allclose(estimate.fitted, THETA, atol=0.01)


def test_a_matrix_gives_its_singular_values(rng):
    matrix = rng.standard_normal((10, 8))
    weights = pmw.least_squares_parafac(matrix, 2, restarts=1).weights
    np.testing.assert_allclose(weights, np.linalg.svd(matrix)[1][:2], rtol=1e-3)


def test_a_symmetric_estimate_when_times_are_proportional(rng):
    U = rng.standard_normal((6, 2))
    V = np.tile([2.0, -1], (4, 1))
    mixing = rng.standard_normal((2, 2))
    values = cp_array([U, U, V])
    rotated = [U @ mixing, U * V[0] @ np.linalg.inv(mixing).T, np.ones((4, 2))]
    np.testing.assert_allclose(cp_array(_symmetric(values, rotated)), values)


def test_criteria_with_a_fixed_variance():
    fit = pmw.sample(pmw.models.multilinear(Y, 2, priors={"sigma2": 0.09}), 100, **OPTIONS)
    # The mean array has 32 free parameters.
    assert 16 < pmw.information_criteria(fit, loo=False)["p_dic"] < 48


def test_the_point_estimate_is_normalised_and_ordered(idata):
    estimate = pmw.point_estimate(idata)
    factors = [factor.values for factor in estimate.factors.values()]
    np.testing.assert_allclose([np.linalg.norm(factor, axis=0) for factor in factors], 1)
    assert estimate.weights[0] > estimate.weights[1]
    np.testing.assert_allclose(
        np.einsum("r,ir,jr,kr->ijk", estimate.weights, *factors), estimate.fitted
    )
    assert ((estimate.fitted - pmw.fitted(idata)) ** 2).sum() < 1e-3 * (THETA**2).sum()
    assert list(pmw.summary(idata).index) == ["sigma2", "Theta_rms"]


def test_criteria_by_hand_after_netcdf(idata, tmp_path):
    posterior = idata["posterior"]
    seen = ~np.isnan(Y)
    means = np.einsum("cdir,cdjr,cdkr->cdijk", *(posterior[f"U_mode{k}"] for k in range(3)))[
        :, :, seen
    ]
    pointwise = stats.norm.logpdf(Y[seen], means, np.sqrt(posterior["sigma2"].values)[..., None])
    errors = Y[seen] - means.mean((0, 1))
    at_mean = -2 * stats.norm.logpdf(errors, 0, np.sqrt(np.mean(errors**2))).sum()
    idata.to_netcdf(tmp_path / "fit.nc")
    criteria = pmw.information_criteria(az.from_netcdf(tmp_path / "fit.nc"))
    assert criteria["dic"] == pytest.approx(-4 * pointwise.sum(-1).mean() - at_mean)
    within = np.log(np.exp(pointwise).mean((0, 1))).sum()
    assert criteria["elpd_loo"] + criteria["p_loo"] == pytest.approx(within)


@pytest.mark.slow
def test_too_low_a_rank_loses_by_both_criteria():
    table = pmw.compare_ranks(Y, [1, 2], draws=200, **OPTIONS)
    assert table["dic"].idxmin() == table["elpd_loo"].idxmax() == 2


@pytest.mark.slow
def test_ranks_are_compared_in_this_process():
    seen = []
    options = OPTIONS | {"draws": 30, "tune": 5, "chains": 1}
    pmw.compare_ranks(Y, [1, 2], callback=lambda **_: seen.append(os.getpid()), **options)
    assert seen == [os.getpid()] * (2 * 35)


@pytest.mark.slow
def test_an_executor_compares_ranks_alike():
    here, elsewhere = (
        pmw.compare_ranks(Y, [1, 2], executor=executor, draws=30, **OPTIONS)
        for executor in (None, 2)
    )
    pd.testing.assert_frame_equal(here, elsewhere, check_exact=True)


def test_the_default_chains_are_those_of_pymc(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 6)
    model = pmw.models.multilinear(Y, 1)
    fit = pmw.sample(model, 4, tune=0, quiet=True)
    assert fit["posterior"].sizes["chain"] == default_chains({})


def test_holes_are_filled_by_the_fitted_mean(idata):
    np.testing.assert_array_equal(pmw.impute(idata), np.where(np.isnan(Y), pmw.fitted(idata), Y))
    interval = pmw.prediction_interval(idata)
    widths = (interval["upper"] - interval["lower"]).values[np.isnan(Y)]
    assert np.median(widths) > 2 * 1.96 * 0.3


def test_plots():
    fit = pmw.sample(small_means(), 30, **OPTIONS)
    assert [len(points.get_offsets()) for points in pmw.plot_shrinkage(fit).collections] == [5, 5]
    (first,) = pmw.plot_factors(pmw.point_estimate(fit, restarts=1))
    planes = first.figure.axes
    assert [[text.get_text() for text in plane.texts] for plane in planes] == [
        list(levels) for levels in ("xyz", "uv", "yz")
    ]
    assert len(pmw.plot_coefficients(fit, "Sigma")) == 3
    table = pd.DataFrame(
        {"method": list("aabb") * 2, "rank": [1, 2] * 4, "rss": range(8), "mse": range(8)}
    )
    assert pmw.plot_rank_study(table).shape == (2, 2)
