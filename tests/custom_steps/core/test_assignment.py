"""Which steps a model gets, and what an edit costs."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from networks import NETWORK_MOVES, assigned, left_over, small_ame

from pymc_multiway import custom_steps
from pymc_multiway.custom_steps import LinearEffectsStep, StepDoesNotApply
from pymc_multiway.custom_steps.graph import GaussianBlock
from pymc_multiway.distributions import BinaryRelations, DyadicNormal, InverseWishart


def described(model, without=()):
    return [repr(step) for step in assigned(model, without)]


def lkj(name, dims):
    root, _, _ = pm.LKJCholeskyCov("root", n=2, eta=2, sd_dist=pm.HalfNormal.dist(1))
    return root @ root.T


def test_the_binary_model_gets_every_step(caplog):
    assert described(small_ame()) == [
        "JointLatentRhoStep(Z, rho)",
        "LinearEffectsStep(beta, ab)",
        "EffectsCovarianceMove(Sigma_ab, ab, beta)",
        "TranslationMove(Z, ab)",
        "FactorStep(UV)",
        "FactorShiftMove(UV, ab)",
        "OverrelaxationMove(Z, beta, ab, UV)",
        "InverseWishartStep(Sigma_ab)",
        "InverseWishartStep(Sigma_uv)",
        "ScaleMove(Z, beta, ab, UV)",
    ]
    assert not caplog.messages


@pytest.mark.parametrize("family", ["binary", "normal"])
@pytest.mark.parametrize(
    "options",
    [
        {"rank": 3},
        {"rank": 0, "sender_effects": False},
        {"receiver_effects": False, "reciprocity": False},
        {"sender_effects": False, "receiver_effects": False},
        {"intercept": False, "sender": None, "receiver": None, "dyad": None},
    ],
    ids=str,
)
def test_every_switch_stays_on_the_fast_path(family, options):
    assert not left_over(small_ame(family, **options))


def test_each_move_can_be_switched_off():
    model = small_ame()
    for move in NETWORK_MOVES:
        steps = assigned(model, without=[move])
        assert {type(step) for step in steps} & set(NETWORK_MOVES) == set(NETWORK_MOVES) - {move}
        assert {value for step in steps for value in step.vars} == set(model.value_vars)


def test_a_move_made_of_steps_goes_with_them():
    steps = assigned(small_ame(), without=[LinearEffectsStep])
    assert custom_steps.EffectsCovarianceMove not in map(type, steps)


def test_steps_refuse_data_of_a_new_shape(rng):
    with pm.Model() as model:
        ties = pm.Data("ties", rng.normal(size=(3, 5, 5)))
        mean = pm.Normal("mean")
        DyadicNormal("Y", mean + np.zeros((5, 5)), 0.3, observed=ties, shape=(3, 5, 5))
        (step,) = assigned(model)
        pm.set_data({"ties": rng.normal(size=(6, 5, 5))})
    for _ in range(2):
        with pytest.raises(ValueError, match="Make the steps again"):
            step.step(model.initial_point())


def test_without_takes_only_our_classes():
    with pytest.raises(ValueError, match="ScaleMove"):
        assigned(small_ame(), without="scale")


def test_uncorrected_a_student_prior_costs_only_beta(caplog):
    steps = described(small_ame(priors={"beta": pm.StudentT.dist(4)}), [custom_steps.CorrectedStep])
    assert {"LinearEffectsStep(ab)", "ScaleMove(Z, ab, UV)", "TranslationMove(Z, ab)"} < set(steps)
    (line,) = caplog.messages
    assert "the prior of beta is StudentT" in line


@pytest.mark.parametrize(
    ("priors", "expected"),
    [
        ({"Sigma_ab": InverseWishart.dist(7.5, [[2, 1], [1, 3]])}, set()),
        ({"Sigma_ab": np.eye(2), "rho": 0.3}, set()),
        (
            {"beta": lambda name, dims: pm.Normal(name, 0, pm.Gamma("tau", 2, 2), dims=dims)},
            {"tau"},
        ),
        ({"Sigma_ab": lkj}, {"root"}),
        ({"rho": lambda name, dims: 2 * pm.Beta("share", 3, 2) - 1}, set()),
        ({"beta": pm.HalfNormal.dist(1)}, {"beta"}),
        ({"UV": pm.Laplace.dist(0, 1)}, {"UV"}),
    ],
)
def test_other_priors(priors, expected):
    assert left_over(small_ame(priors=priors)) == expected


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda m: pm.Potential("p", -(m["beta"] ** 4).sum()), {"beta"}),
        (lambda m: pm.Potential("p", pt.switch(m["beta"][0] > 50, -np.inf, 0)), {"beta"}),
        (lambda m: pm.Potential("p", -(m["Sigma_ab"][0, 1] ** 2)), {"Sigma_ab"}),
        (lambda m: pm.Normal("child", m["ab"][:, 0], observed=np.ones(8)), {"ab"}),
        (lambda m: pm.Normal("child", m["Z"][0, 0], observed=1.0), {"Z"}),
        (lambda m: pm.Potential("p", -(m["rho"] ** 2)), set()),
    ],
    ids=["potential", "distant wall", "on a covariance", "child", "child of Z", "on rho"],
)
def test_new_terms_take_their_variables_from_every_uncorrected_step(edit, expected):
    with small_ame() as model:
        edit(model)
    steps = assigned(model, [custom_steps.CorrectedStep])
    taken = {model.values_to_rvs[value].name for step in steps for value in step.vars}
    assert {rv.name for rv in model.free_RVs} - taken == expected
    assert not {rv.name for step in steps for rv in step.variables} & expected


def test_a_hand_written_model_gets_the_same_steps(rng):
    ties = rng.integers(2, size=(6, 6))
    distance = rng.standard_normal((6, 6))
    with pm.Model() as model:
        base = pm.Normal("base")
        slope = pm.Normal("slope", 1, 2)
        out = pm.Normal("out", shape=6)
        into = pm.Normal("into", 0, 0.5, shape=6)
        left = pm.Normal("left", shape=(6, 2))
        right = pm.Normal("right", shape=(6, 2))
        mean = pt.dot(left, right.T) + into - slope * distance / 2 + out[:, None] + base
        liking = DyadicNormal("liking", pm.Deterministic("mean", mean), pm.Uniform("r", 0, 1))
        BinaryRelations("ties", liking, observed=ties)
    assert not left_over(model)
    assert set(NETWORK_MOVES[:-1]) < {type(step) for step in assigned(model)}


@pytest.mark.parametrize(
    "term",
    [
        lambda x: pt.exp(x[0]),
        lambda x: pt.maximum(x[0], -100),
        lambda x: x[0] * x[1],
        lambda x: x[0] + pt.sin(x[1]),
    ],
    ids=["exp", "distant kink", "product", "partly linear"],
)
def test_a_mean_that_is_not_linear_gets_no_normal_draw(rng, term):
    with pm.Model() as model:
        mean = term(pm.Normal("x", shape=2)) + pm.Normal("y") * rng.standard_normal((5, 5))
        DyadicNormal("Y", mean, observed=rng.standard_normal((5, 5)))
    assert left_over(model) == {"x"}


def test_a_step_built_by_hand_raises():
    with small_ame(priors={"beta": pm.StudentT.dist(4)}) as model:
        assert LinearEffectsStep([model["ab"]]).vars == [model.rvs_to_values[model["ab"]]]
        with pytest.raises(StepDoesNotApply, match="StudentT"):
            LinearEffectsStep([model["beta"], model["ab"]])
        with pytest.raises(StepDoesNotApply, match="not a multiplicative effect"):
            custom_steps.FactorStep([model["ab"]])


def test_a_wrong_stated_density_is_refused(monkeypatch):
    prior = GaussianBlock.prior

    def slightly_wrong(self, point):
        mean, precision = prior(self, point)
        return mean, 1.001 * precision

    monkeypatch.setattr(GaussianBlock, "prior", slightly_wrong)
    with small_ame() as model, pytest.raises(StepDoesNotApply, match="not the assumed one"):
        LinearEffectsStep([model["ab"]])


def test_steps_follow_set_data(rng):
    with pm.Model() as model:
        level = pm.Normal("level", pm.Data("center", 0.0), 1e-3)
        DyadicNormal("Y", level, observed=rng.standard_normal((5, 5)), shape=(5, 5))
        step = LinearEffectsStep([level])
        pm.set_data({"center": 7.0})
    assert step.step(model.initial_point())[0]["level"] == pytest.approx(7, abs=0.01)


def test_signs_of_an_expression_are_refused():
    with pm.Model() as model:
        BinaryRelations("Y", DyadicNormal("Z", np.zeros((3, 3))) - 0.5, observed=np.tri(3))
    with pytest.raises(ValueError, match="Put a threshold"):
        assigned(model)


def test_a_diagonal_does_not_become_data_unnoticed(rng):
    with pm.Model() as model:
        DyadicNormal("Y", pm.Normal("level"), shape=(4, 4))
    ties = rng.standard_normal((4, 4))
    with pytest.raises(ValueError, match="diagonal"):
        assigned(pm.observe(model, {"Y": ties}))
    assert not left_over(pm.observe(model, {"Y": np.where(np.eye(4), np.nan, ties)}))
