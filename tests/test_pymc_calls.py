"""PyMC's and ArviZ's own calls, on every model."""

from functools import cache

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from monte_carlo import QUIET
from nine_models import BUILDERS, low_rank_array

import pymc_multiway as pmw

pytestmark = [
    pytest.mark.both_generations,
    pytest.mark.filterwarnings("ignore:`find_MAP` will:FutureWarning"),
]

IS_PYMC_5 = pm.__version__.startswith("5.")
SHORT = {"draws": 25, "tune": 25, "chains": 2, "random_seed": 1} | QUIET


@pytest.fixture(autouse=True)
def no_compiling():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def every_model(*in_default_run):
    cases = [
        pytest.param(name, marks=[] if name in in_default_run else pytest.mark.slow)
        for name in BUILDERS
    ]
    return pytest.mark.parametrize("name", cases)


@cache
def _fit(name):
    return pmw.sample(BUILDERS[name](), **SHORT)


def fit_of(name):
    return _fit(name).copy()


def test_the_matrix_has_every_model():
    assert set(BUILDERS) == set(pmw.models.__all__) - {"mortality_mean", "inputs", "parts"}


@every_model("sparse_parafac")
def test_arviz_summarises_every_variable(name):
    idata = fit_of(name)
    entries = sum(x[0, 0].size for x in idata["posterior"].data_vars.values())
    assert len(az.summary(idata)) == entries


@every_model("separable_factor")
def test_replicates_use_the_fit_and_can_be_plotted(name, caplog):
    model = BUILDERS[name]()
    observed = [rv.name for rv in model.observed_RVs]
    idata = fit_of(name)
    with caplog.at_level("INFO", "pymc"):
        pm.sample_posterior_predictive(
            idata, model, extend_inferencedata=True, random_seed=1, progressbar=False
        )
    # PyMC's list of the variables that it draws.
    drawn = caplog.text.split("Sampling: [")[1].split("]")[0].split(", ")
    assert set(drawn) - {"Y_unobserved"} == {*observed, *["Z"] * (name == "ame")}
    assert "pymc_multiway" not in [record.name for record in caplog.records]
    for x in observed:
        replicates = idata["posterior_predictive"][x]
        assert replicates.shape[2:] == idata["observed_data"][x].shape
        assert replicates.std(("chain", "draw")).mean() > 0.1
    (az.plot_ppc if IS_PYMC_5 else az.plot_ppc_dist)(idata)


@every_model()
def test_the_prior_predictive(name):
    model = BUILDERS[name]()
    if name == "array_normal":
        with pytest.raises(NotImplementedError, match="improper"):
            pm.sample_prior_predictive(3, model)
        return
    idata = pm.sample_prior_predictive(3, model, random_seed=1)
    for rv in model.observed_RVs:
        is_seen = np.isfinite(idata["observed_data"][rv.name].values)
        assert np.isfinite(idata["prior_predictive"][rv.name].values[..., is_seen]).all()


@every_model("sparse_parafac")
def test_the_log_likelihood(name, caplog):
    model = BUILDERS[name]()
    idata = fit_of(name)
    if name == "ame":
        with pytest.raises(KeyError):
            pm.compute_log_likelihood(idata, model=model, progressbar=False)
        assert "pmw.cross_validate" in caplog.text
        return
    pm.compute_log_likelihood(idata, model=model, progressbar=False)
    for rv in model.observed_RVs:
        values = idata["log_likelihood"][rv.name]
        assert np.isfinite(values).all()
        assert values.std("draw").mean() > 0.01


@every_model("array_normal")
def test_graphviz_draws_it(name):
    pytest.importorskip("graphviz")
    model = BUILDERS[name]()
    source = pm.model_to_graphviz(model).source
    assert all(x in source for x in model.named_vars)


@every_model("multilinear")
def test_the_mode_has_no_zero_factor_or_comes_with_a_warning(name, caplog):
    model = BUILDERS[name]()
    found = pm.find_MAP(model=model, progressbar=False)
    assert ("no estimate" in caplog.text) == (name in ("ame", "sparse_parafac"))
    if name == "multilinear":
        product = np.einsum("ir,jr,kr", *(found[f"U_mode{k}"] for k in range(3)))
        # The noise has a deviation of 0.3, and the array one of 2.
        assert np.nanstd(low_rank_array() - product) < 0.3
    if name == "separable_factor":
        assert np.abs(found["Lambda_mode0"]).max() > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("structure", ["directed", "undirected", "bipartite"])
def test_the_mode_of_a_normal_network_finds_its_factors(structure, rng):
    u, v = 2 * rng.standard_normal((2, 12))
    noise = rng.standard_normal((12, 12))
    if structure == "undirected":
        v = u
        noise = (noise + noise.T) / np.sqrt(2)
    product = np.outer(u - u.mean(), v - v.mean())
    model = pmw.models.ame(product + 0.3 * noise, rank=1, structure=structure)
    found = pm.find_MAP(model=model, progressbar=False)
    assert found["UV_rms"] > product.std() / 2
    assert found["sigma2"] < 2 * 0.3**2


def test_samplers_still_start_at_zero_factors():
    assert not BUILDERS["multilinear"]().initial_point()["U_mode0"].any()


def test_a_fit_after_replicates_counts_the_data_once():
    model = BUILDERS["sparse_parafac"]()
    pm.sample_posterior_predictive(fit_of("sparse_parafac"), model, progressbar=False)
    again = pmw.sample(model, **SHORT)
    assert [rv.name for rv in model.observed_RVs] == ["Y"]
    assert again["posterior"]["slab"].equals(fit_of("sparse_parafac")["posterior"]["slab"])
