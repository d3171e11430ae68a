"""The ANOVA steps against the dense calculation, the joint distribution and NUTS."""

import pickle
from functools import reduce
from itertools import product

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from anova import small_anova, small_frame
from joint_distribution import JointTest
from monte_carlo import QUIET, assert_agree, assert_same_posterior, chain_means
from networks import assigned, left_over
from scipy.linalg import block_diag

import pymc_multiway as pmw
from pymc_multiway.custom_steps import (
    MOVES,
    AnovaSweepStep,
    BalancedEffectsStep,
    EffectScalesMove,
    EffectScalesStep,
    ExactEffectsStep,
    InverseWishartStep,
    StepDoesNotApply,
)
from pymc_multiway.custom_steps.graph import ModelGraph
from pymc_multiway.custom_steps.kernels.table.anova_iterative import draw_effects
from pymc_multiway.distributions import ArrayNormal

REPLICATES = 2000


def dense_posterior(anova, point):
    """Of all effects given the rest, from a design matrix with a row for each observation."""
    covariances = anova.covariances(point)
    blocks = []
    columns = []
    for effect, slots, variances in zip(
        anova.effects, anova.layout.slots, anova.variances(point), strict=True
    ):
        own = [covariances[slots[k], : anova.shape[k], : anova.shape[k]] for k in effect.factors]
        blocks.append(reduce(np.kron, [*own, np.diag(variances)]))
        parts = [
            np.eye(m) if k in effect.factors else np.ones((m, 1)) for k, m in enumerate(anova.shape)
        ]
        columns.append(reduce(np.kron, [*parts, np.eye(2)]))
    design = np.hstack(columns)
    prior = np.linalg.inv(block_diag(*blocks))
    counts, means, _ = anova.rows.summary()
    weights = np.kron(np.diag(counts), anova.error_precision(point))
    prior_mean = (anova.values(point) - anova.deviations(point)).ravel()
    covariance = np.linalg.inv(prior + design.T @ weights @ design)
    return covariance @ (prior @ prior_mean + design.T @ weights @ means.ravel()), covariance


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 3], ids=["by entries", "by cells"])
@pytest.mark.parametrize("method", [ExactEffectsStep, BalancedEffectsStep])
def test_effects_against_the_dense_calculation(method, order, rng):
    model = small_anova(order=order)
    step = method([x for x in model.free_RVs if x.name[:2] in ("mu", "ef")], model=model, rng=1)
    point = {
        name: x + 0.3 * rng.standard_normal(x.shape) for name, x in model.initial_point().items()
    }
    mean, covariance = dense_posterior(step._anova, point)
    draws = []
    for _ in range(3050):
        point = step.step(point)[0]
        draws.append(step._anova.values(point).ravel())
    assert_normal(draws, mean, covariance)


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [0.02, 300], ids=["solved", "cut short"])
@pytest.mark.parametrize("options", [{}, {"formula": "a + a:b + b:c"}], ids=["all", "no margins"])
def test_the_iterative_draw_against_the_dense_calculation(options, tolerance, rng):
    model = small_anova(**options)
    step = AnovaSweepStep(model.free_RVs, model=model)
    point = {
        name: x + 0.3 * rng.standard_normal(x.shape) for name, x in model.initial_point().items()
    }
    anova = step._anova
    draws = []
    accepted = []
    values = anova.deviations(point)
    counts, means, _ = anova.rows.summary()
    prior = anova.layout, anova.covariances(point), anova.variances(point), step._design
    data = anova.error_precision(point), counts, means - anova.offsets(point)
    for _ in range(20_000):
        accepted.append(draw_effects(rng, values, *prior, *data, float(tolerance)))
        draws.append((values + anova.centers(point)).ravel())
    assert np.mean(accepted) > 0.97 if tolerance < 1 else 0.2 < np.mean(accepted) < 0.8
    assert_normal(draws, *dense_posterior(anova, point))


def assert_normal(draws, mean, covariance):
    standard = np.linalg.solve(np.linalg.cholesky(covariance), (draws[50:] - mean).T).T
    moments = np.hstack([standard, standard**2 - 1, standard * np.roll(standard, 1, axis=1)])
    assert_agree(chain_means(moments[None]), (np.zeros(moments.shape[1]), 0))


def features(draws):
    rows = {name: x.reshape(REPLICATES, -1) for name, x in draws.items()}
    data = rows.pop("Y")
    sizes = [np.log((x**2).sum(1)) if name[-1] != "_" else x[:, -1] for name, x in rows.items()]
    gaps = [size - other for k, size in enumerate(sizes) for other in sizes[:k]]
    first_cell = sum(x[:, :2] for name, x in rows.items() if name[:2] in ("mu", "ef"))
    return [*rows.values(), *gaps, first_cell, data[:, :2] - first_cell]


@pytest.fixture(scope="module")
def joint():
    return JointTest(small_anova(), REPLICATES)


def only(method, model):
    without = () if method is AnovaSweepStep else [AnovaSweepStep]
    return [step for step in assigned(model, without) if type(step) is method]


SCALES = [EffectScalesStep, EffectScalesMove, InverseWishartStep]
SWEEPS = {
    "fused": ((), [AnovaSweepStep]),
    "exact": ([AnovaSweepStep], [ExactEffectsStep, *SCALES]),
    "balanced": ([ExactEffectsStep], [BalancedEffectsStep, *SCALES]),
}


@pytest.mark.parametrize(
    "sweep", ["fused", *(pytest.param(x, marks=pytest.mark.slow) for x in ("exact", "balanced"))]
)
def test_a_sweep_keeps_the_joint_distribution(joint, sweep):
    without, methods = SWEEPS[sweep]
    steps = assigned(joint.model, without)
    assert list(map(type, steps)) == methods
    joint.assert_invariant(steps, features, sweeps=2)


def test_the_fused_sweep_is_switched_off_with_a_part(joint):
    steps = assigned(joint.model, [EffectScalesMove])
    assert list(map(type, steps)) == [ExactEffectsStep, EffectScalesStep, InverseWishartStep]


def test_the_fused_sweep_is_not_a_move():
    assert not issubclass(AnovaSweepStep, MOVES)


def test_a_reader_survives_plain_pickle():
    with pm.Model() as model:
        x = pm.Normal("x")
    reader = ModelGraph(model).reader(2 * x)
    assert pickle.loads(pickle.dumps(reader))({"x": np.array(1.5)}) == 3


@pytest.mark.slow
def test_levels_that_move_as_one(rng):
    frame = pd.DataFrame(list(product("klmn", repeat=3)) * 2, columns=list("abc"))
    frame[["y", "z"]] = rng.standard_normal((len(frame), 2))
    loadings = 1 + 0.01 * np.arange(4)
    covariance = np.outer(loadings, loadings) + 1e-8 * np.eye(4)
    priors = {f"Sigma_{factor}": covariance for factor in "abc"}
    model = pmw.models.array_anova(frame, ["y", "z"], list("abc"), priors=priors)
    step = AnovaSweepStep(model.free_RVs, model=model, rng=1)
    point = model.initial_point()
    accepted = []
    for _ in range(300):
        point, (stats,) = step.step(point)
        accepted.append(stats["effects_accept"])
    assert np.mean(accepted) > 0.9
    assert type(assigned(model)[0]) is ExactEffectsStep


@pytest.mark.slow
def test_holes_among_precise_cells_get_the_direct_draw():
    frame = small_frame()
    cell = frame.groupby(["a", "b", "c"])["y"].transform("mean")
    model = pmw.models.array_anova(frame.assign(y=cell + frame["y"] / 1000), "y", ["a", "b", "c"])
    assert type(assigned(model)[0]) is ExactEffectsStep


@pytest.mark.slow
@pytest.mark.parametrize("sweep", ["fused", "exact"])
def test_a_tight_prior_far_from_the_data(sweep):
    priors = {"mu": pm.Normal.dist(1e4, 1e-6, shape=2)}
    model = pmw.models.array_anova(small_frame(), ["y", "z"], ["a", "b", "c"], priors=priors)
    options = QUIET | {"chains": 1, "tune": 200, "random_seed": 1, "without": SWEEPS[sweep][0]}
    posterior = pmw.sample(model, 50, **options)["posterior"]
    np.testing.assert_allclose(posterior["mu"], 1e4, atol=1e-5)
    assert np.isfinite(posterior["cell_mean"]).all()


@pytest.mark.slow
def test_the_move_alone(joint):
    joint.assert_invariant(only(EffectScalesMove, joint.model), features, sweeps=5)


@pytest.mark.slow
@pytest.mark.parametrize("method", [EffectScalesStep, EffectScalesMove, AnovaSweepStep])
@pytest.mark.parametrize("part", ["nu", "shape"])
def test_a_broken_degree_of_freedom_is_caught(joint, method, part):
    (step,) = only(method, joint.model)
    degrees = getattr(step._fixed_priors, part)
    degrees += degrees > 0
    joint.assert_drifts([step], features)


def test_a_broken_degree_of_freedom_of_the_errors_is_caught(joint):
    (step,) = only(AnovaSweepStep, joint.model)
    step._fixed_given = step._fixed_given._replace(error_nu=step._fixed_given.error_nu + 1)
    joint.assert_drifts([step], features)


@pytest.mark.slow
@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize(
    "options",
    [{"prior": "standard"}, {"ar1": "a", "order": 2}, {"formula": "a + a:b + b:c"}],
    ids=["standard", "ar1", "no margins"],
)
def test_other_structures_keep_the_joint_distribution(options, sweep):
    joint = JointTest(small_anova(**options), REPLICATES)
    steps = assigned(joint.model, SWEEPS[sweep][0])
    assert type(steps[0]) is SWEEPS[sweep][1][0]
    joint.assert_invariant(steps, features, sweeps=2)


def learned_rate(name, dims):
    return pm.Gamma(name, 4, pm.Gamma("rate", 8, 4), dims=dims)


EDITS = {
    "effect_a:b": (pm.StudentT.dist(5), {"gamma_a:b"}),
    "gamma_a:b": (learned_rate, {"rate"}),
    "gamma_a:c": (pm.LogNormal.dist(0, 0.5), {"gamma_a:c"}),
    "Sigma_b": (np.eye(2), set()),
    "effect_c": (ArrayNormal.dist(0.5, [np.eye(2) + 1, None], 2.0, shape=(2, 2)), set()),
    "mu": (pm.StudentT.dist(5), set()),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_costs_only_its_own_step(name):
    prior, left = EDITS[name]
    assert left_over(small_anova(order=2, priors={name: prior})) == left


def test_two_covariances_of_one_factor_get_the_separate_steps():
    model = small_anova(order=2, priors={"effect_c": EDITS["effect_c"][0]})
    assert type(assigned(model)[0]) is ExactEffectsStep


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in EDITS if name != "effect_c"])
def test_the_fused_sweep_of_what_an_edit_leaves(name):
    joint = JointTest(small_anova(order=2, priors={name: EDITS[name][0]}), REPLICATES)
    (step,) = only(AnovaSweepStep, joint.model)
    joint.assert_invariant([step], features, sweeps=2)


def edited():
    priors = {name: EDITS[name][0] for name in ("gamma_a:b", "gamma_a:c", "effect_c")}
    with small_anova(order=2, priors=priors) as model:
        pm.Potential("pull", -(model["effect_b"].sum() ** 2))
    return model


def test_a_potential_is_noticed():
    model = edited()
    assert left_over(model) == {"rate", "gamma_a:c", "effect_b"}
    with pytest.raises(StepDoesNotApply, match="pull also depends on effect_b"):
        ExactEffectsStep([model["effect_b"]], model=model)


@pytest.mark.slow
@pytest.mark.parametrize("build", [lambda: small_anova(order=2), edited], ids=["plain", "edited"])
def test_agreement_with_nuts(build):
    model = build()
    options = QUIET | {"chains": 2, "tune": 500, "random_seed": 1}
    ours = pmw.sample(model, 1000, **options)
    theirs = pm.sample(800, model=model, target_accept=0.9, **options)
    assert_same_posterior(ours, theirs, ["cell_mean", "Sigma", "Sigma_a", "Sigma_b", "gamma_a:b"])
