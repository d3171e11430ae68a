"""The array steps leave the joint distribution of parameters and data as it is."""

import numpy as np
import pymc as pm
import pytest
from arrays import small_separable
from joint_distribution import JointTest
from monte_carlo import QUIET, independent_means, limit, z_scores
from networks import assigned

import pymc_multiway as pmw
from pymc_multiway.custom_steps import (
    CollapsedModeMove,
    FactorCovarianceStep,
    MissingCellsStep,
    ModeScaleMove,
    RegressionStep,
)
from pymc_multiway.custom_steps.array import _collapsed_mode_move
from pymc_multiway.custom_steps.covariance._priors import Orbit
from pymc_multiway.custom_steps.kernels import modes
from pymc_multiway.distributions import ArrayNormal, RightHaar, RightHaarScale, factor_covariance

REPLICATES = 1200
BETA = {"beta": pm.Normal.dist(0.5, 1)}


def features(draws):
    """Each coordinate, and each variable's size, alone and against the size of the data."""
    size = np.log((draws["Y_observed"] ** 2).sum(1))
    found = []
    for name, values in draws.items():
        rows = values.reshape(len(values), -1)
        total = rows.mean(1) if name.endswith("__") else np.log((rows**2).sum(1))
        found += [rows, total, total - size]
        if name.startswith("Lambda"):
            found.append(values @ values.mT)
    return found


@pytest.fixture(scope="module")
def every_kind():
    model = small_separable((2, "ar1", 2, 0), shape=(5, 3, 2, 2), priors=BETA)
    return JointTest(model, REPLICATES)


def test_a_sweep(every_kind):
    every_kind.assert_invariant(assigned(every_kind.model), features, sweeps=2)


def test_the_scale_move_alone(every_kind):
    moves = [step for step in assigned(every_kind.model) if isinstance(step, ModeScaleMove)]
    every_kind.assert_invariant(moves, features)


def collapsed_moves(model):
    (move,) = (step for step in assigned(model) if isinstance(step, CollapsedModeMove))
    return [move]


def test_the_collapsed_move_alone(every_kind):
    moves = collapsed_moves(every_kind.model)
    assert set(moves[0].variables) == set(every_kind.model.free_RVs)
    every_kind.assert_invariant(moves, features, sweeps=1)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["no prior on the scale", "no determinant"])
def test_a_broken_collapsed_move_is_caught(every_kind, monkeypatch, fault):
    integrate_out = _collapsed_mode_move._integrate_out

    def at_the_mode(*arguments):
        found = integrate_out(*arguments)
        log_determinant = np.log(found.root.diagonal()).sum()
        return found._replace(log_likelihood=found.log_likelihood + log_determinant)

    if fault == "no determinant":
        monkeypatch.setattr(_collapsed_mode_move, "_integrate_out", at_the_mode)
    else:
        monkeypatch.setattr(Orbit, "log_density", lambda orbit, u: orbit.power * u)
    every_kind.assert_drifts(collapsed_moves(every_kind.model), features, sweeps=2)


@pytest.mark.slow
def test_the_collapsed_move_with_no_mean_and_many_holes(monkeypatch):
    monkeypatch.setattr(_collapsed_mode_move, "LARGEST_BLOCK", 0)
    priors = {"phi_mode1": pm.Beta.dist(6, 2)}
    model = small_separable(("identity", "ar1"), shape=(3, 4), mean=None, priors=priors)
    joint = JointTest(model, REPLICATES)
    moves = collapsed_moves(model)
    assert [rv.name for rv in moves[0].variables] == ["sigma2", "phi_mode1"]
    joint.assert_invariant(moves, features, sweeps=1)


def test_the_collapsed_move_leaves_out_what_an_edit_ties_to_phi():
    with small_separable((0, "ar1"), shape=(3, 4), priors=BETA) as model:
        pm.Potential("tie", -((model["beta"][0] - model["phi_mode1"]) ** 2))
    names = [rv.name for rv in collapsed_moves(model)[0].variables]
    assert names == ["Y_unobserved", "D2_mode0", "phi_mode1"]


@pytest.mark.slow
def test_a_persistent_panel_mixes(rng):
    levels = 5 * rng.standard_normal((12, 1)) + rng.standard_normal((12, 15)).cumsum(1)
    levels[:, -1] = np.nan
    model = pmw.models.separable_factor(levels, (0, "ar1"), mean="C(mode0)")
    idata = pmw.sample(model, 600, tune=100, chains=2, random_seed=1, **QUIET)
    # Without the move it is under 200.
    assert pmw.summary(idata, "phi_mode1")["ess_bulk"].item() > 400


@pytest.mark.slow
def test_missing_cells_slice_by_slice(every_kind, monkeypatch):
    monkeypatch.setattr("pymc_multiway.custom_steps.kernels.array.missing_cells.LARGEST_BLOCK", 4)
    with every_kind.model as model:
        steps = [MissingCellsStep([model["Y_unobserved"]]), RegressionStep([model["beta"]])]
    assert len(steps[0]._slicings) == 3
    every_kind.assert_invariant(steps, features, sweeps=2)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 7], ids=["fewer rows than levels", "more"])
def test_a_factor_model_with_other_priors(count):
    data = np.zeros((4, count))
    data[0, 0] = np.nan
    with pm.Model() as model, pytest.warns(UserWarning, match="missing values"):
        Lambda = pm.Normal("Lambda", 0, [2, 0.5], shape=(4, 2))
        Sigma = factor_covariance(Lambda, pm.InverseGamma("D2", 3, 1, shape=4))
        ArrayNormal("Y", 0, [Sigma, None], pm.InverseGamma("sigma2", 3, 2), observed=data)
    JointTest(model, REPLICATES).assert_invariant(assigned(model), features, sweeps=2)


def test_loadings_whose_prior_is_another_function_of_the_variances():
    with pm.Model() as model:
        D2 = pm.InverseGamma("D2", 3, 2, shape=3)
        Sigma = factor_covariance(pm.Normal("Lambda", 0, D2[:, None], shape=(3, 1)), D2)
        ArrayNormal("Y_observed", 0, [Sigma, None], observed=np.zeros((3, 1)))
    joint = JointTest(model, REPLICATES)
    steps = [FactorCovarianceStep([model["Lambda"]], model=model)]
    joint.assert_invariant(steps, lambda x: [np.log(x["Lambda"] ** 2)[..., 0] - 2 * x["D2_log__"]])


def test_a_broken_degree_of_freedom_is_caught(every_kind):
    (step,) = (x for x in assigned(every_kind.model) if isinstance(x, FactorCovarianceStep))
    read = step._variances.shape_and_rate
    step._variances.shape_and_rate = lambda point: [read(point)[0] - 1, read(point)[1]]
    every_kind.assert_drifts([step], features, sweeps=1)


@pytest.mark.slow
@pytest.mark.parametrize("is_broken", [False, True], ids=["mirror-Wishart", "inverse Wishart"])
def test_whitened_data_stay_standard_normal_under_the_haar_posterior(rng, is_broken):
    """The prior is improper, but the data whitened by a posterior draw are a pivot."""
    with pm.Model() as model:
        data = pm.Data("data", rng.standard_normal((3, 2, 2, 2)))
        Sigmas = [RightHaar("A", 3), None, RightHaar("B", 2, diagonal=True), RightHaar("C", 2)]
        ArrayNormal("X", 0, Sigmas, RightHaarScale("sigma2"), observed=data, shape=(3, 2, 2, 2))
    (step,) = assigned(model)
    start = model.initial_point()
    pivots = []
    step.set_rng(rng)
    if is_broken:
        step._scans[0]._degrees[:3] = step._scans[0]._degrees[2::-1].copy()
    for _ in range(3000):
        model.set_data("data", X := rng.standard_normal((3, 2, 2, 2)))
        point = step.step(step.step(start)[0])[0]
        whitened = modes.tucker(step._array.whiteners(point), X).ravel()
        pivots.append(np.outer(whitened, whitened) / step._array.sigma2(point))
    z = z_scores(independent_means(pivots), (np.eye(24), 0))
    assert (np.abs(z).max() > limit(z.size)) == is_broken
