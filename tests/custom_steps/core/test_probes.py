"""The guards of a user's step, and the probes at points that a chain reaches."""

from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from arrays import small_separable
from contingency import small_classes
from families import tiny_network
from networks import assigned

import pymc_multiway as pmw
from pymc_multiway.custom_steps import CheckedStep, StepDoesNotApply
from pymc_multiway.custom_steps.core._probes import ProbeSchedule
from pymc_multiway.custom_steps.covariance import LoadingsPrior

OPTIONS = {"tune": 20, "chains": 1, "random_seed": 1, "quiet": True}


class LevelStep(CheckedStep):
    """Draws a standard normal level, given one observation of it with unit variance."""

    @classmethod
    def candidates(cls, graph):
        return [[graph.model["level"]]]

    def bind(self, graph):
        self.observed = graph.model["y"]
        self.y = graph.live_reader(self.observed)({})

    def log_density(self, point, given):
        level = point["level"]
        return {self.variables[0]: -(level**2) / 2, self.observed: -((self.y - level) ** 2) / 2}

    def update(self, point):
        return {"level": np.array(self.rng.normal(self.y / 2, 0.5**0.5))}, {}


def level_model(mean):
    with pm.Model() as model:
        pm.Normal("y", mean(pm.Normal("level")), observed=100.0)
    return model


def test_a_users_step_is_refused_behind_a_kink_unless_it_follows_the_term():
    class Interpreting(LevelStep):
        def followed(self):
            return [self.observed]

        def log_density(self, point, given):
            own = {self.observed: self.graph.term_logp(self.observed, point)}
            return super().log_density(point, given) | own

    with level_model(lambda level: pt.minimum(level, 30)) as model:
        with pytest.raises(StepDoesNotApply, match=r"y depends on level through `.*minimum`"):
            LevelStep([model["level"]])
        Interpreting([model["level"]])


def test_a_smooth_cap_stops_the_run_where_the_chain_meets_it():
    model = level_model(lambda level: level - pt.softplus(level - 30))
    with pytest.raises(RuntimeError, match=r"LevelStep\(level\).* for y .*`without=\[LevelStep\]`"):
        pmw.sample(model, 1, extra_steps=[LevelStep], **OPTIONS)
    with pytest.raises(RuntimeError, match="Leave this step out of `step`"):
        pmw.sample(model, 1, step=LevelStep([model["level"]], model=model), **OPTIONS)


def test_the_cure_names_every_step_that_is_wrong(monkeypatch):
    monkeypatch.setattr(LoadingsPrior, "require_proportional", lambda *_: None)

    def capped(name, dims):
        deviation = pt.sqrt(pm.modelcontext(None)["D2_mode1"])
        return pm.Normal(name, 0, (deviation - pt.softplus(deviation - 30))[:, None], dims=dims)

    Y = 100 * np.random.default_rng(0).standard_normal((15, 3))
    priors = {"D2_mode1": pm.InverseGamma.dist(3, 2), "Lambda_mode1": capped}
    priors["D2_mode0"] = pm.InverseGamma.dist(300, 200)
    model = pmw.models.separable_factor(Y, ("diagonal", 1), mean=None, priors=priors)
    with pytest.raises(RuntimeError, match="a density for Lambda_mode1") as error:
        pmw.sample(model, 1, without=[pmw.custom_steps.ScaleMove], **OPTIONS)
    names = ["ScaleMove", "FactorCovarianceStep", "ModeScaleMove"]
    assert f"without=[{', '.join(f'pmw.custom_steps.{x}' for x in names)}]" in str(error.value)


def run(steps, point, sweeps):
    for seed, step in enumerate(steps):
        step.set_rng(np.random.default_rng(seed))
    for _ in range(sweeps):
        for step in steps:
            point, _ = step.step(point)
    return point


@pytest.mark.parametrize(
    "build",
    [
        partial(small_classes, priors={"alpha": pm.Gamma.dist(1, 50), "concentration": 0.02}),
        pytest.param(partial(tiny_network, "ordinal"), marks=pytest.mark.slow),
        pytest.param(partial(small_separable, (1, "ar1", "unstructured")), marks=pytest.mark.slow),
    ],
    ids=["nearly certain classes", "network", "array"],
)
def test_a_probe_in_every_sweep_raises_no_alarm_and_changes_no_draw(build, monkeypatch):
    model = build()
    steps = assigned(model)
    ends = []
    for is_due in (False, True):
        monkeypatch.setattr(ProbeSchedule, "is_due_after", lambda *_, is_due=is_due: is_due)
        ends.append(run(steps, model.initial_point(), 25))
    np.testing.assert_equal(*ends)


def test_rounding_and_overflow_far_from_the_start_raise_no_alarm(rng):
    with pm.Model() as model:
        Sigma = pmw.distributions.InverseWishart("Sigma", 5, np.eye(3))
        pm.MvNormal("Y", pm.Normal("mu", shape=3), Sigma, observed=rng.standard_normal((6, 3)))
    steps = assigned(model)
    assert len(steps) == 2
    for size in np.geomspace(10, 1e8, 30):
        packed = np.array([0, size, 0, -size, 1, 0]) * rng.uniform(0.5, 1, 6)
        for shift in (0, -1000):
            point = {"mu": rng.standard_normal(3), "Sigma_logcholesky__": packed + shift}
            assert [step._mismatch(point) for step in steps] == [None, None]


def due_sweeps(schedule, tune):
    schedule.start_chain()
    due = []
    for sweep in range(1, 301):
        if schedule.is_due_after(1):
            due.append(sweep)
        if sweep == tune:
            schedule.stop_tuning()
    return due


def test_probes_are_spaced_geometrically_and_costly_ones_are_skipped():
    own, library = ProbeSchedule(thrifty=False), ProbeSchedule(thrifty=True)
    assert due_sweeps(library, 100) == [4, 16, 64, 101, 256]
    library = ProbeSchedule(thrifty=True)
    own.cost = library.cost = 1000.0
    assert due_sweeps(own, 100) == [4, 16, 64, 101, 256]
    assert [due_sweeps(library, 100) for _ in range(2)] == [[101], []]
