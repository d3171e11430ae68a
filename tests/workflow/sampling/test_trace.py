"""The lean trace stores what PyMC's own does."""

import pymc as pm
import pytest
import xarray as xr
from monte_carlo import QUIET
from networks import small_ame

import pymc_multiway as pmw
from pymc_multiway.custom_steps.graph import ModelGraph
from pymc_multiway.workflow.sampling import _trace


@pytest.mark.parametrize("cores", [1, 2])
def test_the_same_draws_as_pymc_s_trace(cores, monkeypatch):
    monkeypatch.setattr(_trace, "_BATCH_DRAWS", 7)
    with small_ame(priors={"rho": lambda name, dims: 2 * pm.Beta("share", 3, 2) - 1}) as model:
        pm.Deterministic("largest", model["Z"].max(0))
    options = {"tune": 10, "chains": 2, "random_seed": 1, "discard_tuned_samples": cores == 1}
    options |= QUIET | {"cores": cores}
    made = []
    make = _trace.lean_trace
    monkeypatch.setattr(
        "pymc_multiway.workflow.sampling._run.lean_trace",
        lambda *x: made.append(make(*x)) or made[-1],
    )
    lean = pmw.sample(model, 20, **options)
    plain = pmw.sample(model, 20, callback=lambda trace, draw: None, **options)
    assert [trace is None for trace in made] == [False, True]
    for group in ["posterior", "sample_stats", *["warmup_posterior"] * (cores - 1)]:
        for name, draws in plain[group].data_vars.items():
            xr.testing.assert_allclose(lean[group][name], draws, rtol=1e-12)


def test_deterministics_that_do_not_batch():
    options = QUIET | {"tune": 0, "chains": 1, "random_seed": 1}
    with small_ame() as model:
        pm.Deterministic("gains", model["beta"][model["beta"] > 0].sum())
    draws = pmw.sample(model, 30, **options)["posterior"]
    xr.testing.assert_allclose(draws["gains"], draws["beta"].clip(0).sum("coef"))
    with model:
        pm.Deterministic("noisy", model["rho"] + pm.Normal.dist(0, 10))
    assert _trace.lean_trace(ModelGraph(model), {}) is None


@pytest.mark.parametrize("batch", [1, 4])
def test_an_interrupt_leaves_only_whole_draws(batch, monkeypatch):
    model = small_ame()
    options = QUIET | {"tune": 2, "chains": 1, "random_seed": 1}
    whole = pmw.sample(model, 12, **options)["posterior"]
    record = _trace.NDArray.record

    def interrupted(trace, *arguments, **keywords):
        record(trace, *arguments, **keywords)
        if len(trace) == 11:
            raise KeyboardInterrupt

    monkeypatch.setattr(_trace, "_BATCH_DRAWS", batch)
    monkeypatch.setattr(_trace.NDArray, "record", interrupted)
    part = pmw.sample(model, 12, **options)["posterior"]
    xr.testing.assert_equal(part["beta"], whole["beta"][:, :9])
