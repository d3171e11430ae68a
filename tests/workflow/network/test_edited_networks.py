"""A network's results follow an edited model, or refuse."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from given_draws import fit_with
from monte_carlo import QUIET, limit
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.distributions import DyadicNormal, UndirectedNormal

OFF = ~np.eye(5, dtype=bool)
X = np.random.default_rng(0).standard_normal((5, 5))
COUNTS = np.arange(25).reshape(5, 5)


def lkj(name, dims):
    size = len(pm.modelcontext(None).coords[dims[0]])
    root, _, _ = pm.LKJCholeskyCov("root", n=size, eta=2, sd_dist=pm.HalfNormal.dist(1))
    return root @ root.T


def test_counts_on_latent_relations_are_predicted_as_counts(tmp_path):
    # The data come in another order than the cells do.
    with pm.Model() as model:
        Z = DyadicNormal("Z", pm.Normal("level") + 0.3 * X, 0.3, 0.16)
        pm.Poisson("Y", pm.math.exp(Z.T[OFF]), observed=COUNTS.T[OFF])
    idata = fit_with(model, 200, level=2.5)
    expected = np.exp(2.5 + 0.3 * X + 0.08)
    errors = np.sqrt((expected + expected**2 * np.expm1(0.16)) / 200)
    z = (pmw.predict_ties(idata, model=model).values - expected) / errors
    assert np.abs(z[OFF]).max() < limit(20)

    saved = pmw.load(pmw.save(idata, tmp_path / "fit.nc", model=model))
    np.testing.assert_array_equal(pmw.impute(saved), np.where(OFF, COUNTS, np.nan))
    observed = pmw.predictive_checks(saved)["observed"]
    np.testing.assert_allclose(observed, pmw.network_statistics(COUNTS))
    with pytest.raises(ValueError, match="likelihood is its own"):
        pmw.predict_ties(saved)


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
def test_a_missing_count_comes_from_its_own_draws():
    Y = (COUNTS + COUNTS.T).astype(float)
    Y[0, 1] = Y[1, 0] = np.nan
    below = np.tril_indices(5, -1)
    with pm.Model() as model:
        Z = UndirectedNormal("Z", pm.Normal("level"), shape=(5, 5))
        pm.Poisson("Y", pm.math.exp(Z[below]), observed=Y[below])
    imputed = pmw.impute(fit_with(model, 2, Y_unobserved=[[70], [73]]), model)
    np.testing.assert_array_equal(imputed.values[OFF], np.nan_to_num(Y, nan=71.5)[OFF])


def test_data_that_are_not_ties_are_not_taken_for_them():
    with pm.Model() as model:
        Z = DyadicNormal("Z", pm.Normal("level"), shape=(5, 5))
        pm.Normal("totals", Z.sum(1), observed=X[0])
    idata = fit_with(model)
    for result in (pmw.predict_ties, pmw.impute, pmw.simulate_networks, pmw.network_checks):
        with pytest.raises(ValueError, match="ties are not known"):
            result(idata, model=model)
    checks = pmw.predictive_checks(idata, model)
    assert checks["observed"].sel(statistic="mean of totals") == pytest.approx(X[0].mean())


def test_predictions_read_the_models_present_data():
    with pm.Model() as model:
        DyadicNormal("Y", pm.Normal("slope") * pm.Data("x", X), sigma2=1e-12, observed=X)
    idata = fit_with(model, slope=1.5)
    flipped = pmw.predict_ties(idata, model=pm.do(model, {"x": -X}))
    np.testing.assert_allclose(flipped.values[OFF], -1.5 * X[OFF])
    with model:
        pm.set_data({"x": X + 10})
        drawn = pmw.simulate_networks(idata, 1)[0]
    np.testing.assert_allclose(drawn.values[OFF], 1.5 * (X + 10)[OFF], atol=1e-4)
    # Another model's block is not the fit's.
    with pm.Model():
        np.testing.assert_allclose(pmw.predict_ties(idata).values[OFF], 1.5 * X[OFF])


def test_a_flipped_covariate_flips_the_probabilities():
    def built(ties=X > 0, **dyad):
        return pmw.models.ame(ties, "binary", dyad=dyad)

    idata = fit_with(built(x=X, square=X**2), 2, beta=[0, 1.5, 0], ab=0)
    flipped = pmw.predict_ties(idata, model=built(x=-X, square=X**2))
    np.testing.assert_allclose(flipped.values[OFF], stats.norm.cdf(-1.5 * X[OFF]))
    with pytest.raises(ValueError, match="in the same order"):
        pmw.predict_ties(idata, model=built(square=X**2, x=X))
    strangers = pd.DataFrame(X < 0, list("abcde"), list("abcde"))
    with pytest.raises(ValueError, match="the same labels"):
        pmw.predict_ties(idata, model=built(strangers, x=X, square=X**2))


def test_non_centred_effects_of_two_sides_are_effects():
    def non_centred(name, dims):
        return pm.Normal(f"{name}_raw", dims=dims) * pm.HalfNormal(f"{name}_sd")

    priors = {"a": non_centred, "b": non_centred, "sigma2_a": 1, "sigma2_b": 1}
    idata = fit_with(pmw.models.ame(X[:4], structure="bipartite", priors=priors), 2)
    assert set(pmw.summary(idata).attrs["left_out"]) == {"a", "a_raw", "b", "b_raw"}


def with_diary(as_potential=False):
    Y = (X > 0).astype(float)
    Y[0, 1] = np.nan
    with pmw.models.ame(Y, "binary") as model:
        if as_potential:
            pm.Potential("diary", -((model["Z"][0, 1] - 2) ** 2))
        else:
            pm.Normal("diary", model["Z"][0, 1], 0.3, observed=2.0)
    return model


@pytest.mark.parametrize("as_potential", [False, True])
def test_a_second_measurement_decides_a_missing_tie(as_potential):
    model = with_diary(as_potential)
    idata = fit_with(model, 4, beta=-3.0, Z=np.array([2, 2, 2, -1])[:, None, None])
    assert pmw.impute(idata)[0, 1] == 0.75
    assert pmw.impute(idata.isel(draw=[0, 1]))[0, 1] == 1
    if as_potential:
        with pytest.raises(ValueError, match="potential 'diary'"):
            pmw.simulate_networks(idata)
        return
    assert pmw.predict_ties(idata)[0, 1] == 0.75
    with pytest.raises(ValueError, match="have changed since"):
        pmw.impute(idata, pm.do(model, {"beta": np.ones(1)}))


def test_an_undirected_offset_is_mirrored():
    Y = X + X.T
    Y[0, 1] = Y[1, 0] = np.nan
    with pm.Model() as model:
        UndirectedNormal("Y", pm.Normal("level") + 5 * np.tri(5, k=-1), observed=Y)
    imputed = pmw.impute(fit_with(model, level=-0.2))
    np.testing.assert_allclose(imputed.values[[0, 1], [1, 0]], 4.8)


def test_non_centred_effects_and_factors_are_found(tmp_path):
    def non_centred(name, dims):
        root = pt.linalg.cholesky(pm.modelcontext(None)[f"Sigma_{name.lower()}"])
        return pm.Normal(f"{name}_raw", dims=dims) @ root.T

    model = pmw.models.ame(X, rank=1, priors={"ab": non_centred, "UV": non_centred})
    idata = pmw.load(pmw.save(fit_with(model, 1), tmp_path / "fit.nc"))
    ab, UV = (idata["posterior"][name].values[0, 0] for name in ("ab", "UV"))
    factors = pmw.network_factors(idata)
    np.testing.assert_allclose(factors[["a", "b"]], ab)
    np.testing.assert_allclose(np.outer(factors["u1"], factors["v1"]), np.outer(*UV.T))
    left_out = pmw.summary(idata).attrs["left_out"]
    assert set(left_out) == {"ab", "ab_raw", "UV", "UV_raw", "Sigma_uv"}


def test_zero_sum_effects_keep_their_plot(tmp_path):
    def zero_sum(name, dims):
        return pm.ZeroSumNormal(name, dims=dims)

    model = pmw.models.ame(X + X.T, structure="undirected", priors={"a": zero_sum, "sigma2_a": 1})
    idata = fit_with(model)
    np.testing.assert_allclose(
        pmw.network_factors(idata)["a"], idata["posterior"]["a"].values[0].mean(0)
    )
    page = pmw.report(idata, tmp_path / "report.html").read_text()
    assert 'alt="Additive effects"' in page
    assert "could not be computed. The network&#39;s mean has terms of its own" in page
    assert "<code>a</code>: one for each node" in page


def test_an_lkj_prior_on_the_attributes_covariance():
    attributes = pd.DataFrame({"x": [np.nan, 1.0, -1.0, 2.0, -2.0]})
    model = pmw.models.ame_attributes(X, attributes, rank=1, priors={"Sigma": lkj})
    idata = fit_with(model, 1)
    Sigma, ab, UV = (idata["posterior"][name].values[0, 0] for name in ("Sigma", "ab", "UV"))
    expected = Sigma[0, 1:] @ np.linalg.solve(Sigma[1:, 1:], np.append(ab[0], UV[0]))
    assert pmw.predict_attributes(idata)["mean"][0, 0] == pytest.approx(expected)
    form = pmw.identified_form(idata)["Sigma"].values[0, 0]
    assert form[3, 3] == pytest.approx(form[4, 4])
    shown = {label.partition("[")[0] for label in pmw.summary(idata).index}
    assert shown == {"beta", "rho", "sigma2", "UV_rms", "Sigma_x", "Sigma_x_ab", "Sigma_ab"}


@pytest.mark.slow
def test_a_default_fit_keeps_the_relations_that_a_diary_measures():
    idata = pmw.sample(with_diary(), 300, tune=200, chains=1, random_seed=0, **QUIET)
    # The diary alone puts z[0, 1] over six of its standard deviations above zero.
    assert pmw.impute(idata)[0, 1] > 0.99
