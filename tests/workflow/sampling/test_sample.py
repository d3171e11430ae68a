import numpy as np
import pymc as pm
import pytest
from monte_carlo import QUIET
from networks import small_ame

import pymc_multiway as pmw

SHORT = {"tune": 0, "chains": 1, "random_seed": 0, **QUIET}


@pytest.fixture(scope="module")
def model():
    return small_ame()


def test_latent_arrays_are_stored_on_request(model):
    assert "Z" not in pmw.sample(model, 5, **SHORT)["posterior"]
    latent = pmw.sample(model, 5, keep_latent=True, **SHORT)["posterior"]["Z"].values
    ties = model.rvs_to_values[model["Y"]].data
    assert ((latent > 0) == ties)[..., ~np.isnan(ties)].all()


def test_thinning_keeps_every_third_sweep(model):
    every = pmw.sample(model, 12, **SHORT)["posterior"]["beta"].values
    thinned = pmw.sample(model, 4, thin=3, **SHORT)["posterior"]["beta"].values
    np.testing.assert_array_equal(thinned, every[:, 2::3])


def test_plain_pymc_gives_the_same_draws(model):
    with model:
        ours = pmw.sample(draws=5, **SHORT)
        plain = pm.sample(5, step=pmw.steps(), **SHORT)
    np.testing.assert_array_equal(ours["posterior"]["beta"], plain["posterior"]["beta"])
    # The two traces compute rho and UV_rms with differently rounded operations.
    np.testing.assert_allclose(pmw.summary(plain), pmw.summary(ours), rtol=1e-10)


@pytest.mark.slow
def test_a_given_step_keeps_its_variable(model):
    step = pm.Slice([model["rho"]], model=model, compile_kwargs={"mode": "FAST_COMPILE"})
    steps = pmw.sample(model, 2, step=step, **SHORT)["posterior"].attrs["multiway_steps"]
    assert "Slice(rho)" in steps
    assert "LatentStep(Z)" in steps
    assert "Rho" not in steps


@pytest.mark.slow
def test_options_reach_nuts(model):
    with small_ame("normal") as edited:
        pm.Normal("extra")
    options = {"nuts": {"max_treedepth": 1}, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    idata = pmw.sample(edited, 10, target_accept=0.9, **options, **SHORT)
    assert idata["sample_stats"]["tree_depth"].max() == 1


def test_convergence_is_checked_on_identified_quantities(caplog):
    with small_ame(rank=2) as model:
        pm.Deterministic("shifted", model["Z"] - 1)
        pm.Deterministic("corner", model["UV"][0, 0])
        pm.Deterministic("spread", model["Sigma_uv"][0, 0])
        pm.Deterministic("affinity", pmw.distributions.multiplicative(model["UV"])[0, 1])
    idata = pmw.sample(model, 100, tune=0, chains=2, cores=1, random_seed=0, progressbar=False)
    shown = {label.partition("[")[0] for label in pmw.summary(idata).index}
    assert shown == {"beta", "Sigma_ab", "rho", "UV_rms", "affinity"}
    assert any("effective sample size is" in message for message in caplog.messages)


def test_a_failed_summary_loses_no_draws(model, monkeypatch, caplog):
    monkeypatch.setattr(
        "pymc_multiway.workflow.sampling._annotation.store_record", lambda *args: 1 / 0
    )
    assert pmw.sample(model, 5, **SHORT)["posterior"].sizes["draw"] == 5
    assert "summarising them failed" in caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"idata_kwargs": {"log_likelihood": True}},
        {"thin": 0},
        {"draws": 1.5},
        {"chains": 0},
        {"var_names": ["b"]},
        {"model": "ame"},
    ],
)
def test_bad_arguments_are_named(model, options):
    with pytest.raises(ValueError, match=f"`{next(iter(options))}`"):
        pmw.sample(**{"model": model} | options)
