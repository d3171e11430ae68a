"""How the NUTS that takes the remaining variables starts."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.step_methods.hmc.quadpotential import QuadPotentialFullAdapt

import pymc_multiway as pmw
from pymc_multiway.custom_steps import ModelGraph, fallback_steps
from pymc_multiway.custom_steps.core._fallback import JitteredNUTS
from pymc_multiway.distributions import DyadicNormal


def nuts(declare, **start):
    with pm.Model() as model:
        declare()
    (step,) = fallback_steps(ModelGraph(model), [], {}, {"mode": "FAST_COMPILE"}, start)
    return step


def normal():
    pm.Normal("x", shape=2)


def test_init_decides_the_jitter_and_the_mass_matrix(caplog):
    assert type(nuts(normal)) is JitteredNUTS
    assert type(nuts(normal, init="adapt_diag")) is pm.NUTS
    assert isinstance(nuts(normal, init="jitter+adapt_full").potential, QuadPotentialFullAdapt)
    assert not caplog.messages
    assert type(nuts(normal, init="advi")) is JitteredNUTS
    assert "needs NUTS to sample the whole model" in caplog.text
    with pytest.raises(ValueError, match="`init` must be"):
        nuts(normal, init="adapt")


def test_a_jittered_start_stays_where_the_model_has_density():
    def walled():
        pm.Potential("wall", pt.switch(pm.Normal("x") > -0.01, 0, -np.inf))

    step = nuts(walled)
    step.rng = np.random.default_rng(0)
    starts = np.array([step._jittered({"x": np.array(0.0)})["x"] for _ in range(20)])
    assert (starts > -0.01).all()
    assert len(set(starts)) == 20


@pytest.mark.slow
def test_latent_distances_leave_the_point_where_their_gradient_is_undefined(rng):
    u = rng.standard_normal((8, 2))
    Y = 2 - np.linalg.norm(u[:, None] - u, axis=-1) + 0.3 * rng.standard_normal((8, 8))
    with pm.Model() as model:
        U = pm.Normal("U", shape=(8, 2))
        distance = pt.sqrt(((U[:, None] - U) ** 2).sum(-1) + np.eye(8))
        DyadicNormal("Y", pm.Normal("level", 0, 3) - distance, 0.0, 0.09, observed=Y)
    options = {"tune": 300, "chains": 1, "random_seed": 1, "quiet": True}
    idata = pmw.sample(model, 200, **options)
    assert idata["sample_stats"]["diverging"].mean() < 0.05
    assert idata["posterior"]["U"].std("draw").min() > 0
