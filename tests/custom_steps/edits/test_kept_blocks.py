"""Which blocks an edited model keeps, and that they serve priors which are hard to stand in for."""

import arviz as az
import cloudpickle
import edited
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from monte_carlo import assert_agree, chain_means
from networks import assigned, left_over
from pymc.step_methods.compound import CompoundStep
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.custom_steps import CorrectedStep, SpreadMove
from pymc_multiway.distributions import (
    ArrayNormal,
    DyadicNormal,
    IndependentNormal,
    Relations,
    ar1_correlation,
    cp_product,
)


@pytest.mark.parametrize(
    ("name", "expected", "for_nuts"),
    [
        ("student", "CorrectedOverrelaxationMove(Z, beta, ab, UV)", set()),
        (
            "non_centred",
            "LinearEffectsStep(level, school centred, b centred, a less its mean)",
            {"tau"},
        ),
        ("non_centred_rows", "LinearEffectsStep(level, z centred)", {"root"}),
        ("shared", "CorrectedJointLinearStep(a, first, second)", set()),
        ("by_wave", "SharedOverrelaxationMove(Z[0], Z[1], level, ab, UV)", set()),
        ("edited_factors", "CorrectedMultilinearStep(U)", {"V"}),
        ("table", "CorrectedExactEffectsStep(mu, a, b)", set()),
        ("table_with_covariate", "JointLinearStep(mu, a, b, beta)", set()),
    ],
)
def test_the_block_is_kept(name, expected, for_nuts):
    model = edited.built(getattr(edited, name))
    steps = assigned(model)
    assert expected in map(repr, steps)
    taken = {model.values_to_rvs[value].name for step in steps for value in step.vars}
    assert {rv.name for rv in model.free_RVs} - taken == for_nuts


def chain(model, draws, tune=200):
    """Each value's draws under the fast steps alone."""
    sweep = CompoundStep(assigned(model))
    for seed, step in enumerate(sweep.methods):
        step.set_rng(np.random.default_rng(seed))
    points = [model.initial_point()]
    for count in range(tune + draws):
        if count == tune:
            sweep.stop_tuning()
        points.append(sweep.step(points[-1])[0])
    return {name: np.array([point[name] for point in points[-draws:]]) for name in points[0]}


NODES = 12
Y = 1 + np.random.default_rng(0).normal(size=(NODES, NODES))
OFF = ~np.eye(NODES, dtype=bool)


def level_likelihood(grid):
    """With sender effects of deviation 1/2 integrated out, which leaves independent row means."""
    means = Y[OFF].reshape(NODES, -1).mean(1)
    return stats.norm.logpdf(means[:, None], grid, np.sqrt(1 / 4 + 1 / (NODES - 1))).sum(0)


@pytest.mark.parametrize(
    ("prior", "log_prior"),
    [
        (pm.StudentT.dist(2, sigma=0.002), stats.t(2, 0, 0.002).logpdf),
        (pm.Laplace.dist(-1, 0.001), stats.laplace(-1, 0.001).logpdf),
        (pm.Uniform.dist(-3, -1), stats.uniform(-3, 2).logpdf),
    ],
    ids=["a peak elsewhere", "tight", "against a bound"],
)
@pytest.mark.slow
def test_a_prior_in_conflict_with_the_data_against_quadrature(prior, log_prior):
    with pm.Model() as model:
        level = model.register_rv(prior.owner.clone().outputs[1], "level")
        DyadicNormal("Y", level + pm.Normal("a", 0, 0.5, shape=NODES)[:, None], observed=Y)
    (values,) = (x for name, x in chain(model, 1500).items() if name != "a")
    levels = values if model.rvs_to_transforms[level] is None else np.tanh(values / 2) - 2
    grid = np.linspace(-2, 3, 500_001)
    logs = level_likelihood(grid) + log_prior(grid)
    weights = np.exp(logs - logs.max())
    quantiles = grid[np.searchsorted(weights.cumsum() / weights.sum(), [0.15, 0.5, 0.85])]
    assert_agree(chain_means((levels[:, None] < quantiles)[None]), ([0.15, 0.5, 0.85], 0))


def test_a_student_prior_keeps_the_intercepts_mixing(rng):
    x, a, b = rng.standard_normal((3, 30))
    ties = 1 + (0.5 * x + a)[:, None] + b + rng.standard_normal((30, 30))
    model = pmw.models.ame(ties, sender={"x": x}, priors={"beta": pm.StudentT.dist(4, sigma=10)})
    assert not left_over(model)
    # The unedited draws are independent, and those given the effects have an ESS under 20.
    assert az.ess(chain(model, 600, tune=50)["beta"][None, :, 0]) > 600 / 3


def test_the_correction_can_be_switched_off():
    steps = assigned(edited.built(edited.student), without=[CorrectedStep])
    assert not any(rv.name == "beta" for step in steps for rv in step.variables)


def test_a_chain_goes_on_from_its_state_in_a_pickled_step():
    model = edited.built(edited.regression)
    (step,) = assigned(model)
    step.set_rng(np.random.default_rng(0))
    point = model.initial_point()
    for _ in range(10):
        point, _ = step.step(point)
    twin = cloudpickle.loads(cloudpickle.dumps(assigned(model)[0]))
    twin.sampling_state = step.sampling_state
    np.testing.assert_equal(twin.step(point), step.step(point))


def test_a_restated_step_follows_set_data():
    with pm.Model() as model:
        spread = pm.Data("unit", 1.0) * pm.LogNormal("spread", 0, 1e-6)
        a = spread * pm.Normal("z", shape=NODES)
        DyadicNormal("Y", a[:, None] + np.zeros(NODES), 0.0, 1e-8, observed=np.ones_like(Y))
        step = assigned(model)[0]
        pm.set_data({"unit": 4.0})
    point = model.initial_point()
    for _ in range(5):
        point, _ = step.step(point)
    np.testing.assert_allclose(point["z"], 1 / 4, atol=1e-3)


@pytest.mark.parametrize("name", ["center", "deviation"])
def test_a_non_centred_prior_follows_set_data(name):
    start = {"center": 0.0, "deviation": 1.0}
    with pm.Model() as model:
        given = start | {name: pm.Data(name, start[name])}
        a = pm.HalfNormal("spread") * pm.Normal("z", *given.values(), shape=NODES)
        # With this variance, the data say nothing.
        DyadicNormal("Y", a[:, None] + np.zeros(NODES), 0.0, 1e8, observed=Y)
        steps = [step for step in assigned(model) if model.rvs_to_values[model["z"]] in step.vars]
        pm.set_data({name: 100.0})
    for step in steps:
        step.set_rng(np.random.default_rng(0))
        assert np.abs(step.step(model.initial_point())[0]["z"]).max() > 10
    # A prior mean that may leave zero is not centred, and PyMC's samplers follow it.
    assert bool(steps) == (name == "deviation")


@pytest.mark.parametrize("order", ["zw", "wz"])
def test_a_scale_that_is_itself_non_centred_moves_with_the_effect_held(order, rng):
    groups = np.arange(NODES) % 2
    with pm.Model() as model:
        free = {name: pm.Normal(name, shape=NODES if name == "z" else 2) for name in order}
        a = free["z"] * pt.exp(pm.HalfNormal("tau") * free["w"])[groups]
        DyadicNormal("Y", a[:, None] + np.zeros(NODES), observed=Y)

    def effects(point):
        return point["z"] * np.exp(np.exp(point["tau_log__"]) * point["w"])[groups]

    point = model.initial_point() | {"z": rng.normal(size=NODES), "w": rng.normal(size=2)}
    moves = [step for step in assigned(model) if type(step) is SpreadMove]
    assert len(moves) == 2
    for move in moves:
        np.testing.assert_allclose(effects(move.step(point)[0]), effects(point))


def test_no_parent_of_an_edited_prior_moves_without_the_correction(rng):
    with pm.Model() as model:
        U = pm.Normal("U", shape=(NODES, 1))
        V = pm.Normal("V", shape=(NODES, 1))
        a = pm.StudentT("a", 30, mu=U[:, 0], sigma=0.01, shape=NODES)
        Z = DyadicNormal("Z", a[:, None] + U @ V.T)
        Relations("Y", Z, family="binary", observed=np.where(OFF, Y > 1, np.nan))
    steps = assigned(model)
    assert any(repr(step).startswith("CorrectedOverrelaxationMove") for step in steps)
    values = rng.normal(size=(NODES, 1))
    point = steps[0].start() | {"U": values, "V": values, "a": values[:, 0]}
    for step in steps:
        step.set_rng(np.random.default_rng(0))
        step.stop_tuning()
        moved, _ = step.step(point)
        assert np.abs(moved["a"] - moved["U"][:, 0]).max() < 0.1, step


@pytest.mark.parametrize(
    "scale",
    [lambda: pt.maximum(pm.Normal("s", 1), 0), lambda: pm.Bernoulli("s", 0.9)],
    ids=["capped", "discrete"],
)
def test_a_scale_that_can_be_zero_is_not_divided_by(scale):
    with pm.Model() as model:
        DyadicNormal("Y", (scale() * pm.Normal("z", shape=NODES))[:, None], observed=Y)
    assert not assigned(model)


def test_nothing_behind_a_held_factor_is_moved():
    with pm.Model() as model:
        phi = pm.Uniform("phi", -1, 1)
        mean = cp_product(pt.exp(phi * np.ones((NODES, 1))), pm.Normal("V", shape=(NODES, 1)))
        ArrayNormal("W", 0, [ar1_correlation(phi, NODES), None], observed=Y)
        IndependentNormal("Y", mean, 1.0, observed=Y)
    for step in assigned(model):
        moves_phi = "phi" in [rv.name for rv in step.variables]
        assert not moves_phi or step.graph.model is model


def test_a_factor_with_correlated_rows_costs_the_others_nothing():
    lags = np.abs(np.subtract.outer(range(4), range(4)))

    def smooth(name, dims):
        return ArrayNormal(name, 0, [np.exp(-lags), None], dims=dims)

    model = pmw.models.multilinear(edited.VALUES, 1, hierarchical=False, priors={"U_mode2": smooth})
    assert left_over(model) == {"U_mode2"}


def test_waves_that_no_step_can_keep_within_the_ties_are_refused():
    with edited.built(edited.by_wave) as model:
        pm.Potential("pull", -(model["Z"] ** 2).sum())
    with pytest.raises(ValueError, match="Z has no fast step"):
        pmw.steps(model)


def test_a_fixed_factor_costs_the_others_nothing():
    priors = {"U_mode0": np.array([[1.0], [2.0]])}
    assert not left_over(
        pmw.models.multilinear(edited.VALUES, 1, hierarchical=False, priors=priors)
    )


def test_waves_with_their_own_rho_are_sampled_and_summarised():
    model = edited.built(edited.by_wave)
    idata = pmw.sample(model, 20, tune=10, chains=2, cores=1, random_seed=1, quiet=True)
    assert (idata["posterior"]["rho"].std("draw") > 0).all()
    assert "rho[1]" in pmw.summary(idata).index


def test_the_variational_fit_takes_no_stand_in_for_the_prior():
    model = pmw.models.ame(Y, priors={"beta": pm.StudentT.dist(4)})
    with pytest.raises(ValueError, match="no update for"):
        pmw.variational(model)
