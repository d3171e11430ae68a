"""Whatever changes the draws changes the fingerprint, and nothing else does."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from monte_carlo import QUIET

import pymc_multiway as pmw
from pymc_multiway.custom_steps.graph import ModelGraph
from pymc_multiway.workflow.sampling._digest import digest
from pymc_multiway.workflow.sampling._fingerprint import what_decides

UNCOMPILED = {"compile_kwargs": {"mode": "FAST_COMPILE"}}
LARGE = np.linspace(1, 2, 3000)
NUDGED = LARGE + 1e-8 * (np.arange(3000) == 1500)


def regression(x=LARGE, y=LARGE, cap=50.0, bound=pt.minimum, start=None):
    with pm.Model() as model:
        slope = pm.Normal("slope", initval=start)
        pm.Normal("y", bound(slope, cap) * pm.Data("x", x), observed=y)
    return model


def parts(model, steps=(), **options):
    about = what_decides(ModelGraph(model), steps, {"tune": 5} | options, {})
    return {name: digest(value) for name, value in about.items()}


def changed(first, second):
    return [name for name in first if first[name] != second[name]]


@pytest.mark.parametrize(
    "edit", [{"x": NUDGED}, {"y": NUDGED}, {"cap": 60.0}, {"bound": lambda x, cap: x}], ids=list
)
def test_an_edit_that_does_not_show_near_the_start(edit):
    assert changed(parts(regression()), parts(regression(**edit))) == ["model or data"]


def test_starts_count_in_full():
    assert "tuning or start" in changed(parts(regression()), parts(regression(start=1.0)))
    model = regression()
    for form in (np.array, list, pd.Series, pt.constant):
        first, same, other = (
            parts(model, initvals=[{model["slope"]: form(x)}]) for x in (LARGE, LARGE, NUDGED)
        )
        assert first == same
        assert changed(first, other) == ["tuning or start"]


def test_equal_values_of_other_types_agree():
    assert digest({"a": np.int8(3), "b": 0.5}) == digest({"b": np.array(0.5), "a": 3.0})
    assert digest(2**60) != digest(2**60 + 1)


@pytest.mark.parametrize(
    ("method", "setting"),
    [
        (pm.NUTS, {"target_accept": 0.9}),
        (pm.NUTS, {"max_treedepth": 3}),
        (pm.Metropolis, {"proposal_dist": pm.step_methods.CauchyProposal}),
        (pm.Slice, {"w": 2.0}),
    ],
)
def test_the_settings_of_a_given_step(method, setting):
    model = regression()
    first, same, other = (
        parts(model, [method(model=model, **UNCOMPILED, **given)]) for given in ({}, {}, setting)
    )
    assert first == same
    assert changed(first, other) == ["setting of a step, such as target_accept"]


def rate_step(shape):
    class RateStep(pmw.custom_steps.CheckedStep):
        @classmethod
        def candidates(cls, graph):
            return [[graph.model["rate"]]]

        def bind(self, graph):
            self.key = graph.value_name(self.variables[0])

        def log_density(self, point, given):
            return {self.variables[0]: 2 * point[self.key] - np.exp(point[self.key])}

        def update(self, point):
            return {self.key: np.array(np.log(self.rng.gamma(shape)))}, {}

    return RateStep


def test_sample_refuses_other_options_and_other_code(tmp_path):
    with pm.Model() as model:
        pm.Gamma("rate", 2, 1)
        pm.Normal("x")

    def run(**options):
        usual = {"tune": 3, "chains": 1, "extra_steps": [rate_step(2)]} | QUIET | UNCOMPILED
        return pmw.sample(model, 3, checkpoint=tmp_path, **usual | options)

    run(target_accept=0.9)
    run(nuts={"target_accept": 0.9})
    with pytest.raises(ValueError, match="another setting of a step"):
        run(target_accept=0.95)
    with pytest.raises(ValueError, match="another set of steps"):
        run(target_accept=0.9, extra_steps=[rate_step(3)])
    edited = rate_step(2)
    edited.update = lambda self, point: ({}, {})
    with pytest.raises(ValueError, match="another set of steps"):
        run(target_accept=0.9, extra_steps=[edited])


def test_a_step_that_has_been_tuned_still_resumes(tmp_path):
    model = regression()
    step = pm.Metropolis(model=model, tune_interval=2, **UNCOMPILED)
    options = {"step": step, "tune": 9, "chains": 1, "checkpoint": tmp_path} | QUIET
    first, second = (pmw.sample(model, 5, **options)["posterior"]["slope"] for _ in range(2))
    assert first.equals(second)


EVERY_MODEL = """
import pymc_multiway as pmw
from pymc_multiway.custom_steps.graph import ModelGraph
from pymc_multiway.workflow.cli._editable_copy import editable_copy
from pymc_multiway.workflow.cli.entries._zoo import ZOO
from pymc_multiway.workflow.sampling._digest import digest
from pymc_multiway.workflow.sampling._fingerprint import what_decides
for name in ZOO:
    defined = {"__name__": "copy"}
    exec(editable_copy(name), defined)
    model = defined["build"]()
    about = what_decides(ModelGraph(model), pmw.steps(model), {"tune": 5}, {})
    print(name, {part: digest(value) for part, value in about.items()})
"""


@pytest.mark.slow
def test_every_model_has_the_same_fingerprint_in_a_new_process():
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", EVERY_MODEL], env=os.environ | {"PYTHONHASHSEED": seed}
        ).splitlines()
        for seed in "12"
    )
    assert len(first) >= 9
    assert first == second
