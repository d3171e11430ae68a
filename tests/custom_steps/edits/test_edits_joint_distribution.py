"""The steps of edited models leave the joint distribution of parameters and data as it is."""

from functools import cache

import edited
import numpy as np
import pytest
from joint_distribution import JointTest
from networks import assigned

from pymc_multiway.custom_steps import JointLinearStep, SharedFactorStep, SpreadMove
from pymc_multiway.custom_steps.edits import _shared_steps
from pymc_multiway.custom_steps.edits._centring import Deviation
from pymc_multiway.custom_steps.edits._correction import Correction
from pymc_multiway.custom_steps.edits._linear_terms import RowsTerm

pytestmark = pytest.mark.slow

REPLICATES = 700


@cache
def joint(name):
    return JointTest(edited.built(getattr(edited, name)), REPLICATES)


def table_errors(draws):
    rows, columns = edited.CELLS
    means = draws["mu"][:, None] + draws["a"][:, rows] + draws["b"][:, columns]
    if "beta" in draws:
        means += np.linspace(0, 2, 5)[:, None] * draws["beta"][:, None]
    return draws["Y"] - means


def features(draws):
    """Each value, the squares of each variable, and its products with the data's margins."""
    flat = {name: np.nan_to_num(x).reshape(len(x), -1) for name, x in draws.items()}
    data = next((x for name, x in flat.items() if name.startswith("Z")), flat["Y"])
    found = list(flat.values())
    for values in flat.values():
        found += [(values**2).sum(1), values * data.sum(1, keepdims=True), values[:, :1] * data]
        found.append((values**2).sum(1) * (data**2).sum(1))
    if "mu" in draws:
        found.append(table_errors(draws))
    return found


def steps_of(name, kinds=""):
    """The model's steps whose descriptions start with this."""
    steps = [step for step in assigned(joint(name).model) if repr(step).startswith(kinds)]
    assert steps
    return steps


@pytest.mark.parametrize(
    "name",
    [
        "student",
        "undirected_student",
        "bounded_and_counted",
        "heavy_effects",
        "non_centred",
        "non_centred_rows",
        "shared",
        "by_wave",
        "regression",
        "edited_factors",
        "table",
        "table_with_covariate",
    ],
)
def test_sweep(name):
    joint(name).assert_invariant(steps_of(name), features, sweeps=2)


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("student", "CorrectedLinearEffectsStep"),
        ("student", "CorrectedOverrelaxationMove"),
        ("student", "CorrectedScaleMove"),
        ("heavy_effects", "CorrectedFactorShiftMove"),
        ("ordered", "CorrectedOrderedProbitStep"),
        ("by_wave", "FactorShiftMove"),
        ("by_wave", "JointLinearStep"),
        ("by_wave", "SharedFactorStep"),
        ("by_wave", "SharedOverrelaxationMove"),
        # With the effects held fixed, z moves with its scale.
        ("non_centred_rows", ("SpreadMove", "LinearEffectsStep")),
    ],
)
def test_alone(name, kinds):
    joint(name).assert_invariant(steps_of(name, kinds), features, sweeps=1)


def test_the_corrected_marginal_move_alone():
    # Its stand-in is fitted to one replicate, and a single update leaves most of the others still.
    steps = steps_of("undirected_student", "CorrectedMarginalMove")
    joint("undirected_student").assert_invariant(steps, features, sweeps=5)


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("student", "CorrectedLinearEffectsStep"),
        ("student", "CorrectedOverrelaxationMove"),
        ("undirected_student", "CorrectedMarginalMove"),
    ],
)
def test_a_weight_that_forgets_the_stand_in_is_noticed(name, kinds, monkeypatch):
    monkeypatch.setattr(Correction, "log_weight", lambda self, point, _: self.log_density(point))
    joint(name).assert_drifts(steps_of(name, kinds), features, sweeps=1)


def test_a_deviation_that_is_not_put_back_is_noticed(monkeypatch):
    steps = steps_of("non_centred", "LinearEffectsStep")
    monkeypatch.setattr(Deviation, "outward", lambda self, _, point, __: {"a": point[self._name]})
    joint("non_centred").assert_drifts(steps, features, sweeps=1)


def test_a_scale_without_its_prior_is_noticed():
    (move,) = steps_of("non_centred_rows", SpreadMove.__name__)
    move._terms = [term for term in move._terms if term not in move.variables]
    joint("non_centred_rows").assert_drifts([move], features, sweeps=1)


def test_wrong_weights_in_the_dense_draw_are_noticed(monkeypatch):
    steps = steps_of("table_with_covariate", JointLinearStep.__name__)
    monkeypatch.setattr(RowsTerm, "weights", lambda *_: 10 * np.eye(2).ravel())
    joint("table_with_covariate").assert_drifts(steps, features, sweeps=1)


def test_wrongly_pooled_errors_are_noticed(monkeypatch):
    pooled = SharedFactorStep._pooled
    monkeypatch.setattr(
        SharedFactorStep, "_pooled", lambda *x: (2 * pooled(*x)[0], *pooled(*x)[1:])
    )
    joint("by_wave").assert_drifts(steps_of("by_wave", "SharedFactorStep"), features, sweeps=1)


def test_a_reflection_that_falls_short_is_noticed(monkeypatch):
    solve = _shared_steps.cho_solve
    monkeypatch.setattr(_shared_steps, "cho_solve", lambda *x: 0.8 * solve(*x))
    steps = steps_of("by_wave", "SharedOverrelaxationMove")
    joint("by_wave").assert_drifts(steps, features, sweeps=1)
