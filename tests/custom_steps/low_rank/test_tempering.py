"""The search for a start finds the heavy mode, and yields to users' starts and edits."""

import numpy as np
import pymc as pm
import pytest
from low_rank import small_multilinear, small_probit
from networks import assigned

import pymc_multiway as pmw
from pymc_multiway.custom_steps.kernels.low_rank import cp_array
from pymc_multiway.custom_steps.low_rank._factor_tempering_move import log_ridge_volume
from pymc_multiway.custom_steps.low_rank._tempering import TemperingMove


def tempering(model):
    return next((step for step in assigned(model) if isinstance(step, TemperingMove)), None)


@pytest.fixture
def searches(monkeypatch):
    """The points from which a search began."""
    found = []
    monkeypatch.setattr(TemperingMove, "_search", lambda _, point: found.append(point) or {})
    return found


@pytest.mark.parametrize(
    ("build", "name"), [(small_multilinear, "U_mode1"), (small_probit, "cutpoints")]
)
def test_only_a_chain_with_no_given_start_searches(build, name, searches):
    model = build()
    options = {"draws": 2, "tune": 2, "chains": 2, "cores": 1, "quiet": True, "random_seed": 1}
    start = np.arange(4.0).reshape(2, 2) if name == "U_mode1" else np.array([-3.0, -2.0])
    pmw.sample(model, initvals={name: start}, **options)
    assert not searches
    pmw.sample(model, initvals=[{name: start}, {}], **options)
    assert len(searches) == 1


def test_every_search_separates_collinear_components_from_its_own_start():
    rng = np.random.default_rng(0)
    factors = [1 + 0.4 * rng.standard_normal((size, 4)) for size in (8, 7, 6)]
    truth = cp_array(factors)
    model = pmw.models.multilinear(truth + 0.01 * rng.standard_normal(truth.shape), 4)
    move = tempering(model)
    ends = []
    for seed in range(4):
        move.set_rng(np.random.default_rng(seed))
        point, _ = move.step(move.graph.initial_point)
        ends.append(point["U_mode0"])
        fitted = cp_array([point[f"U_mode{k}"] for k in range(3)])
        # A draw from the right mode is nearer to the truth than the data are.
        assert np.sqrt(np.mean((fitted - truth) ** 2)) < 0.01
    assert np.std(ends, axis=0).min() > 0.01


@pytest.mark.parametrize("build", [small_multilinear, small_probit])
def test_an_edited_hierarchy_is_held_and_an_edited_factor_ends_the_move(build):
    model = build()
    Psi, mu, U = model.free_RVs[-4:-1]
    with model:
        pm.Potential("on_mean", -(mu**4).sum())
    taken = set(tempering(model).variables)
    assert U in taken
    assert not taken & {mu, Psi}
    with model:
        pm.Potential("on_factor", -(U**4).sum())
    assert tempering(model) is None


def test_the_volume_of_the_ridges_against_the_dense_precision(rng):
    factors = [rng.standard_normal((size, 2)) for size in (4, 3, 5, 2)]
    designs = []
    for mode, factor in enumerate(factors):
        units = np.eye(factor.size).reshape(-1, *factor.shape)
        others = factors[:mode], factors[mode + 1 :]
        designs.append([cp_array([*others[0], unit, *others[1]]).ravel() for unit in units])

    def precision(design):
        return 3 * np.inner(design, design) + np.eye(len(design))

    blocks = list(map(precision, designs))
    apart = sum(np.linalg.slogdet(block)[1] for block in blocks)
    together = np.linalg.slogdet(precision(np.concatenate(designs)))[1]
    grams = np.array([factor.T @ factor for factor in factors])
    conditionals = np.linalg.inv([block[:2, :2] for block in blocks])
    assert log_ridge_volume(grams, conditionals, 3) == pytest.approx((apart - together) / 2)


def test_a_tiny_unit_does_not_stop_the_first_sweep(rng):
    model = pmw.models.multilinear(1e-20 * rng.standard_normal((4, 3, 3)), 2)
    idata = pmw.sample(model, 5, tune=5, chains=1, quiet=True, random_seed=1)
    assert 1e-42 < idata.posterior["sigma2"].mean() < 1e-38
