"""A fit holds what PyMC's replicates need, or sampling says that it does not."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from anova import small_anova
from monte_carlo import FALSE_ALARM, QUIET
from networks import small_ame
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.custom_steps import LatentClassStep
from pymc_multiway.workflow.sampling import _memory
from pymc_multiway.workflow.sampling._storage import needed_for_replicates
from pymc_multiway.workflow.table import _outcome as table_outcome

pytestmark = pytest.mark.both_generations

SHORT = {"draws": 20, "tune": 200, "chains": 1, "random_seed": 1} | QUIET
NO_COMPILING = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "progressbar": False, "random_seed": 1}


def wide_table():
    frame = pd.DataFrame(np.random.default_rng(0).integers(2, size=(150, 60))).add_prefix("q")
    return pmw.models.sparse_parafac(frame.assign(q1=frame["q0"]))


@pytest.fixture(scope="module")
def wide_fit():
    return pmw.sample(wide_table(), **SHORT)


def test_a_wide_table_s_replicates_keep_its_dependence(wide_fit):
    assert {"slab", "active", "z"} <= set(wide_fit["posterior"])
    assert "probabilities" not in wide_fit["posterior"]
    replicates = pm.sample_posterior_predictive(wide_fit, wide_table(), **NO_COMPILING)
    Y = replicates["posterior_predictive"]["Y"].values
    # The two columns are equal. Under the prior they agree half the time.
    assert (Y[..., 0] == Y[..., 1]).mean() > 0.9


def test_the_unused_entries_of_a_stored_slab_follow_the_prior(wide_fit):
    last = wide_fit["posterior"].isel(chain=0, draw=-1)
    unused = last["slab"].values[:, ::2][last["active"].values == 0]
    assert stats.kstest(unused, "uniform").pvalue > FALSE_ALARM


@pytest.mark.slow
def test_those_entries_change_no_other_draw(wide_fit, monkeypatch):
    monkeypatch.setattr(LatentClassStep, "_leave_start", lambda *arguments: None)
    other = pmw.sample(wide_table(), **SHORT)
    assert other["latent_classes"].equals(wide_fit["latent_classes"])
    assert not other["posterior"]["slab"].equals(wide_fit["posterior"]["slab"])


@pytest.mark.parametrize("executor", [None, pytest.param(1, marks=pytest.mark.slow)])
def test_what_memory_forbids_is_named_once(executor, wide_fit, monkeypatch, caplog):
    def require_room(job, size, cure):
        if size > 1e6 and "draws" in job:
            raise ValueError(cure)

    monkeypatch.setattr(_memory, "require_room", require_room)
    idata = pmw.sample(wide_table(), executor=executor, **SHORT)
    assert "slab" not in idata["posterior"]
    assert caplog.text.count("memory the fit leaves out z, slab, active. pm.sample_post") == 1
    assert pmw.cramers_v(idata).equals(pmw.cramers_v(wide_fit))


def test_a_large_table_s_effects_are_stored(monkeypatch):
    monkeypatch.setattr(table_outcome, "_MOST_EFFECTS", 0)
    model = small_anova(order=1)
    posterior = pmw.sample(model, **SHORT)["posterior"]
    assert posterior["effect_a"].attrs["multiway_kind"] == "latent"
    assert all(rv.name in posterior for rv in model.free_RVs)


def test_what_var_names_drops_is_named(caplog):
    pmw.sample(small_ame(rank=0), var_names=["beta", "rho"], **SHORT)
    assert "`var_names` leaves out Sigma_ab, ab. pm.sample_posterior_predictive" in caplog.text


def test_latent_relations_are_needed_unless_they_fix_the_ties():
    assert needed_for_replicates(small_ame(rank=0)) == ["beta", "Sigma_ab", "ab", "rho"]
    with pm.Model() as model:
        Z = pmw.distributions.DyadicNormal("Z", pm.Normal("level"), shape=(4, 4))
        pm.Poisson("Y", pm.math.exp(Z), observed=np.ones((4, 4)))
        pm.Normal("unused")
    assert needed_for_replicates(model) == ["level", "Z"]
