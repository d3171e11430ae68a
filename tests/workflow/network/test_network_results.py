import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from families import LIMITS, as_family, tiny_network
from monte_carlo import QUIET, assert_agree, independent_means, limit
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.workflow.network._dependence_test import wilks_cdf
from pymc_multiway.workflow.network._factors import aligned_factors
from pymc_multiway.workflow.network._record import network_draws


def fit(model, draws=300, **options):
    return pmw.sample(model, draws, tune=100, chains=1, random_seed=1, **QUIET, **options)


@pytest.fixture(scope="module")
def joint():
    """The attribute `x` is nearly the sender effect, and `y` is nearly u."""
    data = pmw.datasets.simulate_ame(40, family="normal", beta=[0] * 5, random_seed=1)
    truth = pd.DataFrame({"x": data["ab"][:, 0] + 10, "y": data["UV"][:, 0]})
    truth += 0.3 * np.random.default_rng(1).standard_normal(truth.shape)
    holes = truth.mask(np.arange(80).reshape(40, 2) % 5 == 0)
    return data, truth, fit(pmw.models.ame_attributes(data["Y"], holes, rank=2))


def test_attributes_are_predicted_from_the_network(joint):
    _, truth, idata = joint
    predicted = pmw.predict_attributes(idata)
    holes = predicted["is_missing"].values
    assert holes.sum() == 16
    errors = [(x - truth.values)[holes] for x in (predicted["mean"].values, truth.mean().values)]
    assert np.mean(errors[0] ** 2) < np.mean(errors[1] ** 2) / 2
    is_covered = (predicted["lower"] <= truth.values) & (truth.values <= predicted["upper"])
    assert is_covered.values[holes].sum() >= stats.binom.ppf(1e-3, 16, 0.95)
    names = {label.split("[")[0] for label in pmw.summary(idata).index}
    assert names == {"beta", "rho", "sigma2", "UV_rms", "Sigma_x", "Sigma_x_ab", "Sigma_ab"}


def test_the_identified_form(joint):
    form = pmw.identified_form(joint[2])
    draws = joint[2]["posterior"]
    Sigma = form["Sigma"].values[0]
    np.testing.assert_allclose(Sigma[:, 4:6, 4:6], Sigma[:, 6:, 6:], atol=1e-10)
    np.testing.assert_allclose(Sigma[:, 4, 5], 0, atol=1e-10)
    assert (Sigma[:, 4, 4] > Sigma[:, 5, 5]).all()
    U, V = np.split(draws["UV"].values, 2, -1)
    np.testing.assert_allclose(form["U"].values @ form["V"].values.mT, U @ V.mT, atol=1e-9)
    # Each node's density under the joint normal is as it was.
    before, after = (
        np.concatenate([draws["ab"].values, *x], -1)[0] for x in [(U, V), (form["U"], form["V"])]
    )
    lengths = [
        (x @ np.linalg.inv(S[:, 2:, 2:]) * x).sum(-1)
        for x, S in [(before, draws["Sigma"].values[0]), (after, Sigma)]
    ]
    np.testing.assert_allclose(*lengths)


@pytest.mark.slow
def test_the_test_and_the_scree(joint, rng):
    data, truth, seen = joint
    idata = fit(pmw.models.ame(data["Y"], rank=4))
    assert pmw.scree(idata)[:2].sum() > 0.97
    assert list(pmw.network_factors(idata, 2)) == ["a", "b", "u1", "u2", "v1", "v2"]
    assert pmw.dependence_test(idata, truth, 2).p_value < 1e-10
    factors = pmw.network_factors(idata, 2)
    p_values = [
        pmw.dependence_test(factors, rng.standard_normal((40, 3))).p_value for _ in range(400)
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 1e-3
    with pytest.raises(ValueError, match="has seen the attributes"):
        pmw.dependence_test(seen, truth)
    assert pmw.plot_scree(idata).lines[0].get_ydata().tolist() == pmw.scree(idata).tolist()


@pytest.mark.parametrize(("p", "q", "degrees"), [(1, 4, 20), (4, 2, 9), (3, 3, 4), (5, 8, 300)])
def test_wilks_distribution(p, q, degrees, rng):
    products = rng.beta((degrees - np.arange(p)) / 2, q / 2, (100_000, p)).prod(1)
    levels = np.array([0.001, 0.05, 0.5, 0.99])
    found = [wilks_cdf(value, p, q, degrees) for value in np.quantile(products, levels)]
    assert np.abs((found - levels) / np.sqrt(levels * (1 - levels) / 100_000)).max() < limit(16)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["binary", "tobit"])
def test_a_missing_tie_is_predicted_given_its_reverse(family):
    model = tiny_network(family, rank=0)
    idata = fit(model, 2000, thin=3, keep_latent=True)
    latent = idata["posterior"]["Z"].values[0, :, [3, 0], [2, 1]].T
    mean, error = independent_means(latent > 0 if family == "binary" else np.maximum(latent, 0))
    imputed = pmw.impute(idata).values
    assert_agree((mean, error), (imputed[[3, 0], [2, 1]], error * 2**0.5))
    assert imputed[2, 3] == model.rvs_to_values[model["Y"]].eval(mode="FAST_COMPILE")[2, 3]


def test_both_triangles_are_predicted_alike():
    Y = np.zeros((5, 5))
    Y[[0, 3], [1, 2]] = np.nan
    Y[[1, 2], [0, 3]] = 1
    options = {"sender_effects": False, "receiver_effects": False}
    priors = {"rho": 0.8, "beta": pm.Normal.dist(-1.5, 1e-4)}
    predicted = pmw.predict_ties(fit(pmw.models.ame(Y, "binary", **options, priors=priors), 1000))
    exact = stats.multivariate_normal(cov=[[1, 0.8], [0.8, 1]]).cdf([-1.5, -1.5]) / stats.norm.cdf(
        -1.5
    )
    assert_agree((predicted.values[[0, 3], [1, 2]], 0.5 / 1000**0.5), (exact, 0))


def test_nominations_with_holes_keep_the_limit(rng):
    holes = rng.random((20, 20)) < 0.4
    holes[0] = True
    Y = as_family(
        np.where(holes | np.eye(20, dtype=bool), np.nan, rng.random((20, 20))), "censored_binary", 3
    )
    idata = fit(pmw.models.ame(Y, "censored_binary", limit=3), 100)
    assert np.nansum(pmw.impute(idata)[0]) <= 3 + 1e-9
    assert np.nansum(pmw.predict_ties(idata).values[~holes]) > 0.9 * np.nansum(Y)


@pytest.mark.parametrize(
    ("family", "structure", "layers"),
    [
        ("fixed_rank", "directed", 2),
        ("ordinal", "undirected", None),
        ("censored_binary", "bipartite", None),
    ],
)
def test_results_need_no_model_after_loading(family, structure, layers, tmp_path):
    fit(tiny_network(family, structure, layers), 100).to_netcdf(tmp_path / "fit.nc")
    idata = az.from_netcdf(tmp_path / "fit.nc")
    ties = idata["fitted"]["ties"].values
    networks = pmw.simulate_networks(idata, 50, random_seed=1).values
    if family == "ordinal":
        np.testing.assert_array_equal(networks, networks.mT)
        assert (np.sort(networks[:, ~np.isnan(ties)]) == np.sort(ties[~np.isnan(ties)])).all()
    else:
        assert ((networks > 0).sum(-1) <= LIMITS).all()
        assert ((networks > 0).sum(-1) == LIMITS).any()
    imputed = pmw.impute(idata).values
    assert (np.isnan(imputed) == np.isnan(networks[0])).all()
    assert 0 <= np.nanmin(imputed) <= np.nanmax(imputed) <= np.nanmax(networks)
    draws = network_draws(idata, None)
    np.testing.assert_allclose(
        sum(draws.means(np.arange(100))) / 100, pmw.fitted(idata), atol=1e-12
    )
    assert len(pmw.plot_additive_effects(idata)) == 2 - (structure == "undirected")
    assert pmw.plot_latent_factors(idata)[0].texts
    assert len(pmw.plot_network_checks(idata)) == pmw.network_checks(idata, 5).sizes["statistic"]


def test_factors_are_aligned_across_draws(joint):
    draws = network_draws(joint[2], None)
    U, V = aligned_factors(draws, np.arange(300))
    np.testing.assert_allclose(U @ V.mT, draws.factors()[0] @ draws.factors()[1].mT, atol=1e-9)
    assert U.std(0).mean() < 0.25 * U.mean(0).std()


def variational_and_mcmc(family, rank):
    data = pmw.datasets.simulate_ame(
        25, family=family, rank=rank, beta=(2, 1, 1, 1, 0.25), random_seed=1
    )
    covariates = {
        "sender": data["x_sender"],
        "receiver": data["x_receiver"],
        "dyad": {x: data[x] for x in ("x1", "x2")},
    }
    model = pmw.models.ame(data["Y"], family, rank, **covariates)
    approximate = pmw.variational(model, random_seed=1)
    assert isinstance(az.ess(approximate, var_names=["beta"])["beta"], xr.DataArray)
    return pmw.summary(approximate), pmw.summary(fit(model, 2000))


@pytest.mark.slow
def test_the_variational_fit_is_close_for_continuous_ties(caplog):
    # The factorisation cuts the ridge between the factors' means and a and b, which UV_rms feels.
    ours, exact = (table.drop("UV_rms") for table in variational_and_mcmc("normal", 2))
    assert ((ours["mean"] - exact["mean"]).abs() / exact["sd"]).max() < 0.6
    assert (ours["sd"] / exact["sd"]).between(0.55, 1.15).all(), ours["sd"] / exact["sd"]
    assert "understates" not in caplog.text


@pytest.mark.slow
def test_the_variational_fit_is_too_narrow_for_binary_ties(caplog):
    ours, exact = variational_and_mcmc("binary", 0)
    assert (ours["sd"] / exact["sd"])[["beta[x1]", "beta[x2]", "rho"]].max() < 0.6
    assert ((ours["mean"] - exact["mean"]).abs() / exact["sd"]).max() < 3
    assert "understates uncertainty" in caplog.text


def test_the_variational_fit_refuses_what_it_has_no_update_for():
    Y = pmw.datasets.simulate_ame(8, family="normal", random_seed=1)["Y"]
    with pytest.raises(ValueError, match=r"no update for \['beta'\]"):
        pmw.variational(pmw.models.ame(Y, priors={"beta": pm.StudentT.dist(4)}))
