"""The results of arrays, tables and classes follow an edited model, or refuse."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from given_draws import fit_with
from monte_carlo import QUIET, assert_agree, independent_means

import pymc_multiway as pmw
from pymc_multiway.distributions import ArrayNormal, DyadicNormal, IndependentNormal, InverseWishart
from pymc_multiway.workflow.cli._command import Command
from pymc_multiway.workflow.cli._fit import run_fit

CELLS = np.random.default_rng(0).standard_normal((3, 3, 4))
HOLED = CELLS.copy()
HOLED[0, 0, 0] = np.nan
LAG = np.abs(np.subtract.outer(range(4), range(4)))


def shown(model):
    return {label.partition("[")[0] for label in pmw.summary(fit_with(model, 2)).index}


def test_a_tables_checks_use_the_likelihoods_covariance_and_means(tmp_path):
    i, j = np.indices((4, 4)).reshape(2, -1).repeat(5, 1)
    with pm.Model(coords={"a": range(4), "b": range(4), "response": ["y"]}) as model:
        means = ArrayNormal("cell_mean", 0, [None] * 3, dims=("a", "b", "response"))
        table = means + pm.Data("offset", 7.0)
        covariance = InverseWishart("Sigma", 6, np.eye(1)) + 8.5 * np.eye(1)
        pm.MvNormal("Y", table[i, j], cov=covariance, observed=(i + j)[:, None])
    idata = pmw.load(pmw.save(fit_with(model, 200, cell_mean=0, Sigma=1.5), tmp_path / "fit.nc"))
    spreads = pmw.predictive_checks(idata, random_seed=0)["replicated"][:, 0]
    # Each of the 16 cells has the mean of 5 rows whose variance is 10.
    assert_agree(independent_means(spreads**2), (2 * 15 / 16, 0))
    np.testing.assert_allclose(pmw.cell_means(idata.isel(draw=[3, 4]), "a")["mean"], 7)
    pm.set_data({"offset": -1.0}, model)
    np.testing.assert_allclose(pmw.fitted(idata, model), -1)


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
def test_an_array_has_its_own_correlations_and_no_imputation_for_other_data():
    with pm.Model() as model:
        Sigma = InverseWishart("Sigma_mode0", 5, np.eye(3))
        mean = pm.Normal("slope") * pm.Data("x", CELLS)
        ArrayNormal("Y", mean, [Sigma + np.eye(3), None, None], observed=HOLED)
    idata = fit_with(model, Sigma_mode0=0.8 + 0.2 * np.eye(3), Y_unobserved=4)
    assert pmw.level_correlation(idata, 0).iloc[0, 1] == pytest.approx(0.4)
    assert pmw.impute(idata, model)[0, 0, 0] == 4
    pm.set_data({"x": CELLS + 1}, model)
    with pytest.raises(ValueError, match="have changed since"):
        pmw.impute(idata, model)


def test_intervals_have_the_likelihoods_variance():
    with pm.Model() as model:
        IndependentNormal("Y", pm.Normal("level"), pm.HalfNormal("sigma2") + 8, observed=HOLED)
    idata = fit_with(model, 400, level=1, sigma2=1)
    interval = pmw.prediction_interval(idata, model, prob=0.5).isel(mode0=0, mode1=0, mode2=0)
    # The quartiles of Normal(1, 9), and the standard error of one from 400 draws.
    ends = np.array([interval["lower"], interval["upper"]])
    assert_agree((ends, 3 * 1.363 / 20), ([1 - 3 * 0.6745, 1 + 3 * 0.6745], 0))


def test_a_fixed_variance_is_no_parameter_of_the_dic():
    model = pmw.models.multilinear(CELLS, 1, hierarchical=False, priors={"sigma2": 9.0})
    idata = fit_with(model, 2, U_mode0=1, U_mode1=1, U_mode2=1)
    assert pmw.information_criteria(idata, loo=False)["p_dic"] == pytest.approx(0, abs=1e-9)


def test_classes_read_the_given_models_answers():
    frame = pd.DataFrame({"p": [0, 1, 0, 1], "q": [0, 1, 1, np.nan]})
    model = pmw.models.sparse_parafac(frame, classes=2)
    idata = pmw.sample(model, 5, tune=0, chains=1, random_seed=0, **QUIET)
    other = pmw.models.sparse_parafac(frame.assign(p=[1, 1, 0, 0]), classes=2)
    assert pmw.impute(idata, other)["p"].tolist() == [1, 1, 0, 0]
    with pytest.raises(ValueError, match="in the same order"):
        pmw.cramers_v(idata, model=pmw.models.sparse_parafac(frame[["q", "p"]], classes=2))


def test_a_length_scale_is_identified_where_an_amplitude_is_not():
    def smooth(name, dims):
        kernel = pm.HalfNormal("amplitude") * pt.exp(-LAG / pm.LogNormal("ell"))
        return ArrayNormal(name, 0, [kernel, None], dims=dims)

    model = pmw.models.multilinear(CELLS, 1, hierarchical=False, priors={"U_mode2": smooth})
    table = pmw.summary(fit_with(model, 2))
    assert set(table.index) == {"ell", "sigma2", "Theta_rms"}
    hidden = ["U_mode0", "U_mode1", "U_mode2", "amplitude"]
    assert table.attrs["left_out"] == dict.fromkeys(hidden, "not identified")


def test_a_users_variables_are_not_hidden_by_their_names_or_their_children():
    def shrunk(name, dims):
        return pm.StudentT(name, pm.Gamma("nu", 2, 0.1), sigma=pm.HalfNormal("tau"), dims=dims)

    with pmw.models.ame(CELLS[..., 0], rank=1, priors={"UV": shrunk, "Sigma_uv": 1}) as model:
        weights = pm.Normal("weights", dims="factor")
        pm.Normal("survey", weights.sum() + pm.Normal("skill", dims="node"), observed=np.ones(3))
    assert shown(model) >= {"nu", "tau", "weights", "skill"}


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
def test_factors_that_no_step_knows_are_still_unidentified():
    def zero_sum(name, dims):
        return pm.ZeroSumNormal(f"{name}_raw", shape=(2, 4)).T

    def scaled(name, dims):
        return pm.Normal("raw", dims=dims) * pt.sqrt(pm.modelcontext(None)["D2_mode2"])[:, None]

    ties = CELLS[0].T @ CELLS[0]
    network = pmw.models.ame(ties, rank=2, structure="undirected", priors={"U": zero_sum})
    assert shown(network) == {"beta", "sigma2", "sigma2_a", "UV_rms"}
    array = pmw.models.separable_factor(HOLED, {2: 1}, priors={"Lambda_mode2": scaled})
    assert shown(array) == {"beta", "variance", "D2_mode2", "Sigma_mode2", "Correlation_mode2"}


def test_other_data_can_identify_factors():
    with pmw.models.multilinear(CELLS, 1, hierarchical=False) as model:
        pm.Normal("anchor", model["U_mode0"][:, 0], observed=np.ones(3))
    assert shown(model) == {"U_mode0", "sigma2", "Theta_rms"}


def test_a_named_model_has_its_priors_and_its_results():
    frame, _ = pmw.datasets.simulate_anova(shape=(3, 2, 2), random_seed=1)
    priors = {"mu": lambda name, dims: pm.Normal(name, dims=dims)}
    with pm.Model("study") as model:
        pmw.models.array_anova(frame, "y", ["a", "b"], order=1, priors=priors)
    idata = fit_with(model)
    name = next(name for name in model.named_vars if name.endswith("::cell_mean"))
    means = idata["posterior"][name].mean(("chain", "draw"))
    np.testing.assert_allclose(pmw.cell_means(idata)["mean"], means.values.ravel())
    assert pmw.level_correlation(idata, "a").shape == (3, 3)
    assert pmw.predictive_checks(idata) is not None
    assert pmw.summary(idata, "Sigma").index[0].startswith("study::")


def test_the_induced_prior_leaves_an_open_model_alone():
    with pm.Model() as model:
        pm.Normal("alpha")
        inside = pmw.induced_prior(1, draws=3, random_seed=0)
    assert list(model.named_vars) == ["alpha"]
    assert inside.equals(pmw.induced_prior(1, draws=3, random_seed=0))


def test_several_outcomes_get_a_report_with_checks_of_each(tmp_path):
    with pm.Model() as model:
        level = pm.Normal("level")
        DyadicNormal("ties", level, observed=CELLS[..., 0])
        latent = ArrayNormal("latent", level, [None, None], shape=(3, 4))
        pm.Poisson("counts", pt.exp(latent), observed=np.ones((3, 4), int))
        IndependentNormal("cells", level, observed=HOLED)
    idata = fit_with(model, level=50, latent=0)
    checks = pmw.predictive_checks(idata, model, random_seed=0)["replicated"]
    means = checks.sel(statistic=["mean of ties", "mean of counts", "mean of cells"])
    assert_agree(independent_means(means), ([50, 1, 50], 0))
    page = pmw.report(idata.isel(draw=[0, 1]), tmp_path / "report.html").read_text()
    assert "They need the model" in page
    assert "one network, array or table" in page


@pytest.mark.slow
def test_the_command_keeps_the_outputs_that_it_can_make(tmp_path):
    with pmw.models.ame(CELLS[..., 0] > 0, "binary") as model:
        pm.Potential("diary", -(model["Z"][0, 1] ** 2))
    options = {"draws": 10, "tune": 10, "chains": 1, "executor": None, "progressbar": False}
    command = Command("diary.py", None, {}, {})
    run_fit(model, command, tmp_path, "A diary", False, options | {"thin": 1})
    written = {file.name for file in tmp_path.iterdir()}
    assert written == {"command.json", "fit.nc", "summary.csv", "node_factors.csv", "report.html"}
    assert "The potential &#39;diary&#39;" in (tmp_path / "report.html").read_text()
