"""PyMC's own calls on a network whose ties constrain latent relations."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from monte_carlo import QUIET
from networks import small_ame
from pymc.exceptions import SamplingError

import pymc_multiway as pmw

pytestmark = pytest.mark.both_generations

SHORT = {"draws": 10, "tune": 5, "chains": 1, "random_seed": 1} | QUIET


@pytest.fixture(autouse=True)
def no_compiling():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@pytest.fixture(scope="module")
def fit_with_latent():
    return pmw.sample(small_ame(rank=0), keep_latent=True, **SHORT)


def repeats_the_data(idata, model, **options):
    result = pm.sample_posterior_predictive(idata, model, progressbar=False, **options)
    ties = result["observed_data"]["Y"].values
    return (result["posterior_predictive"]["Y"].values == ties)[..., ~np.isnan(ties)].all()


@pytest.mark.parametrize("mode", ["FAST_COMPILE", pytest.param("FAST_RUN", marks=pytest.mark.slow)])
def test_replicates_that_repeat_the_data_are_warned_of(fit_with_latent, mode, caplog):
    assert repeats_the_data(fit_with_latent, small_ame(rank=0), compile_kwargs={"mode": mode})
    assert "every replicate of Y repeats the observed ties" in caplog.text


def test_the_warning_s_cure_works(fit_with_latent, caplog):
    idata = fit_with_latent.copy()
    del idata["posterior"]["Z"]
    assert not repeats_the_data(idata, small_ame(rank=0))
    assert "repeats" not in caplog.text


def test_a_log_likelihood_of_zeros_is_warned_of(fit_with_latent, caplog):
    pm.compute_log_likelihood(fit_with_latent.copy(), model=small_ame(rank=0), progressbar=False)
    assert "always 0" in caplog.text


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_plain_sampling_with_the_fast_steps_is_warned_too(caplog):
    model = pm.do(small_ame(rank=0), {"rho": 0.2})
    options = SHORT | {"idata_kwargs": {"log_likelihood": True}}
    idata = pm.sample(model=model, step=pmw.steps(model), **options)
    assert "always 0" in caplog.text
    assert repeats_the_data(idata, model)
    assert "repeats the observed ties" in caplog.text


@pytest.mark.slow
def test_plain_nuts_points_to_our_sampler():
    ties = np.random.default_rng(0).integers(2, size=(12, 12))
    with pytest.raises(SamplingError, match=r"pmw\.sample"):
        pm.sample(model=pmw.models.ame(ties, "binary"), **SHORT)
