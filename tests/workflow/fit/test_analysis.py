"""summary, fitted and network_statistics."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from monte_carlo import QUIET
from networks import small_ame

import pymc_multiway as pmw


@pytest.fixture(scope="module")
def fit():
    model = small_ame(sender=None, receiver=None, dyad=None)
    return model, pmw.sample(model, 200, tune=20, chains=2, random_seed=0, **QUIET)


def as_fit(**draws):
    posterior = xr.Dataset({name: (("chain", "draw"), values) for name, values in draws.items()})
    return xr.DataTree.from_dict({"posterior": posterior})


def test_summary_agrees_with_arviz(fit):
    ours = pmw.summary(fit[1])
    theirs = az.summary(fit[1], var_names=["beta", "Sigma_ab", "rho"], round_to="none")
    labels = ["beta[intercept]", "Sigma_ab[sender, receiver]", "rho"]
    columns = ["mean", "sd", "mcse_mean", "ess_bulk", "r_hat"]
    np.testing.assert_allclose(ours.loc[labels, columns], theirs.loc[labels, columns].astype(float))
    assert "Sigma_ab[receiver, sender]" not in ours.index
    assert len(pmw.summary(fit[1], "ab")) == 16


def test_diagnostics_do_not_depend_on_the_unit(rng):
    walk = rng.standard_normal((2, 200)).cumsum(1)
    table = pmw.summary(as_fit(plain=walk, tiny=1e-20 * walk))
    np.testing.assert_allclose(*table[["ess_bulk", "ess_tail", "r_hat"]].to_numpy())


def mean_of_draws(posterior):
    beta, ab, UV = (posterior[name].values for name in ("beta", "ab", "UV"))
    rows = beta + ab[..., 0]
    columns = ab[..., 1]
    return (rows[..., None] + columns[..., None, :] + UV[..., :1] * UV[..., None, :, 1]).mean(
        (0, 1)
    )


def test_fitted_is_the_mean_over_draws(fit):
    mean = pmw.fitted(fit[1])
    assert mean.dims == ("sender", "receiver")
    np.testing.assert_allclose(mean, mean_of_draws(fit[1]["posterior"]))


def test_fitted_notices_that_draws_were_dropped(fit):
    model, idata = fit
    late = idata.isel(draw=slice(100, None))
    with pytest.raises(ValueError, match="Pass its model"):
        pmw.fitted(late)
    np.testing.assert_allclose(pmw.fitted(late, model), mean_of_draws(late["posterior"]))


def test_fitted_follows_an_edited_mean(rng):
    with pm.Model() as model:
        mean = pm.HalfNormal("size") ** 2 * np.tri(5) + pm.Normal("level") + np.arange(5)
        mean = pm.Deterministic("mean", mean)
        pmw.distributions.DyadicNormal("Y", mean, observed=rng.standard_normal((5, 5)))
    options = {"compile_kwargs": {"mode": "FAST_COMPILE"}, **QUIET}
    idata = pmw.sample(model, 10, tune=10, chains=1, random_seed=0, **options)
    np.testing.assert_allclose(
        pmw.fitted(idata), idata["posterior"]["mean"].mean(("chain", "draw"))
    )


def test_fitted_uses_the_values_of_observed_variables(rng):
    x = rng.standard_normal((5, 5))
    model = pmw.models.ame(x + rng.random((5, 5)), dyad={"x": x}, sender_effects=False)
    idata = pmw.sample(pm.observe(model, {"beta": [2.0, 3.0]}), 5, tune=0, chains=1, **QUIET)
    expected = 2 + 3 * x + idata["posterior"]["ab"].values.mean((0, 1, 3))
    np.testing.assert_allclose(np.triu(pmw.fitted(idata), 1), np.triu(expected, 1))


def test_a_fit_survives_netcdf(fit, tmp_path):
    fit[1].to_netcdf(tmp_path / "fit.nc")
    loaded = az.from_netcdf(tmp_path / "fit.nc")
    assert pmw.summary(loaded).equals(pmw.summary(fit[1]))
    xr.testing.assert_equal(pmw.fitted(loaded), pmw.fitted(fit[1]))


@pytest.mark.usefixtures("data_folder")
def test_lazega_statistics_match_amen():
    amen = [0.101158647, 0.093240084, 0.157306951, 0.020912767, 0.062233762]
    actual = pmw.network_statistics(pmw.datasets.lazega()["friendship"])
    np.testing.assert_allclose(actual, amen, atol=1e-9)


def test_statistics_of_a_stack_keep_its_labels():
    waves = pmw.datasets.highschool()["friendship"]
    stacked = pmw.network_statistics(waves)
    np.testing.assert_allclose(stacked.sel(year=1958), pmw.network_statistics(waves[1]))
