"""A checked step that a user writes, through public names alone."""

import numpy as np
import pymc as pm
import pytest
from monte_carlo import assert_agree, chain_means, weighted_means
from scipy import stats

import pymc_multiway as pmw

NODES = 5
OFF_DIAGONAL = ~np.eye(NODES, dtype=bool)
Y = np.random.default_rng(0).normal(np.linspace(-2, 2, NODES), 1, (NODES, NODES))


class SpreadStep(pmw.custom_steps.CheckedStep):
    """Draws a half-normal standard deviation of normal effects."""

    @classmethod
    def candidates(cls, graph):
        return [[rv] for rv in graph.model.free_RVs if isinstance(rv.owner.op, pm.HalfNormal)]

    def bind(self, graph):
        (spread,) = self.variables
        normals = [rv for rv in graph.model.free_RVs if isinstance(rv.owner.op, pm.Normal)]
        children = [rv for rv in normals if graph.parameters(rv)[1] is spread]
        if len(children) != 1 or spread.ndim:
            raise pmw.custom_steps.StepDoesNotApply("it needs the spread of one normal variable")
        self.child = children[0]
        self.key = graph.value_name(spread)
        self.effects = graph.reader(self.child)
        self.scale = graph.reader(graph.parameters(spread)[1])

    def log_density(self, point, given):
        log_spread = point[self.key]
        variance = np.exp(2 * log_spread)
        effects = self.effects(given)
        return {
            self.variables[0]: log_spread - variance / (2 * self.scale(given) ** 2),
            self.child: -effects.size * log_spread - (effects**2).sum() / (2 * variance),
        }

    def update(self, point):
        effects = self.effects(point)
        variance = np.exp(2 * point[self.key])
        # The proposal is the likelihood, so only the prior decides whether to accept.
        proposal = (effects**2).sum() / self.rng.chisquare(effects.size - 1)
        if self.rng.exponential() < (proposal - variance) / (2 * self.scale(point) ** 2):
            return {}, {}
        return {self.key: np.array(np.log(proposal) / 2)}, {}


def network(center=0.0, wall=None):
    with pm.Model() as model:
        spread = pm.HalfNormal("spread", 0.7)
        appeal = pm.Normal("appeal", center, spread, shape=NODES)
        pmw.distributions.DyadicNormal("Y", appeal + np.zeros(Y.shape), observed=Y)
        if wall is not None:
            pm.Potential("wall", pm.math.switch(spread < wall, 0, -np.inf))
    return model


@pytest.fixture
def no_general_samplers(monkeypatch):
    """Spares compiling NUTS where only the choice of steps matters."""
    monkeypatch.setattr("pymc_multiway.custom_steps._sweep.general_steps", lambda *_: [])


def test_it_joins_the_sweep_and_samples_the_posterior():
    options = {"tune": 50, "chains": 2, "cores": 1, "random_seed": 1, "quiet": True}
    posterior = pmw.sample(network(), 1500, extra_steps=[SpreadStep], **options)["posterior"]
    assert posterior.attrs["multiway_steps"] == "LinearEffectsStep(appeal)\nSpreadStep(spread)"

    # Given the spread, the columns' means are independent and normal.
    grid = np.linspace(1e-3, 6, 3000)
    means = (Y * OFF_DIAGONAL).sum(0) / (NODES - 1)
    deviations = np.sqrt(grid**2 + 1 / (NODES - 1))
    weights = stats.norm.pdf(grid, 0, 0.7) * stats.norm.pdf(means[:, None], 0, deviations).prod(0)
    exact, _ = weighted_means(np.column_stack([grid, grid**2]), weights)
    draws = posterior["spread"].values
    assert_agree(chain_means(np.stack([draws, draws**2], -1)), (exact, 0))


@pytest.mark.parametrize(
    ("edit", "reason"),
    [({"center": 1.0}, "not the assumed one"), ({"wall": 50}, "wall also depends on spread")],
)
def test_it_steps_aside_after_an_edit_and_says_why(edit, reason, caplog, no_general_samplers):
    steps = pmw.steps(network(**edit), extra_steps=SpreadStep)
    assert not any(isinstance(step, SpreadStep) for step in steps)
    assert reason in caplog.text


def test_it_has_the_first_choice_of_variables(no_general_samplers):
    class Mine(pmw.custom_steps.LinearEffectsStep):
        pass

    assert [type(step) for step in pmw.steps(network(), extra_steps=[Mine])] == [Mine]


@pytest.mark.slow
def test_it_runs_on_other_processes():
    options = {"tune": 5, "chains": 2, "cores": 1, "random_seed": 1, "quiet": True}
    here, there = (
        pmw.sample(network(), 20, extra_steps=[SpreadStep], executor=executor, **options)
        for executor in (None, 2)
    )
    np.testing.assert_array_equal(here["posterior"]["spread"], there["posterior"]["spread"])


def test_what_is_no_complete_checked_step_is_refused():
    class Unfinished(pmw.custom_steps.CheckedStep):
        def update(self, point):
            return {}, {}

    with pytest.raises(ValueError, match="must define bind, candidates, log_density"):
        pmw.steps(network(), extra_steps=[Unfinished])
    with pytest.raises(ValueError, match="subclasses of"):
        pmw.steps(network(), extra_steps=[pm.NUTS])
    with pytest.raises(TypeError, match="the hook is `update`"):
        type("Private", (pmw.custom_steps.LatentStep,), {"_update": lambda self, point: ({}, {})})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"spread": np.array(1.0)}, r"may change only \['spread_log__'\]"),
        ({"appeal": np.zeros(NODES)}, "returned 'appeal'"),
        ({"spread_log__": np.zeros(1)}, r"array of shape \(\)"),
    ],
)
def test_an_update_of_anything_but_its_own_values_is_refused(changes, cause):
    mistaken = type("Mistaken", (SpreadStep,), {"update": lambda self, point: (changes, {})})
    with pytest.raises(ValueError, match=cause):
        pmw.steps(network(), extra_steps=[mistaken])


def test_a_start_outside_the_support_is_a_refusal_and_no_crash():
    with pm.Model():
        level = pm.Normal("level")
        # PyMC's transform knows only the upper bound, and starts this variance at -0.5.
        variance = pm.Truncated("variance", pm.InverseGamma.dist(2, 1), upper=0.5)
        pmw.distributions.DyadicNormal("Y", level + np.zeros(Y.shape), sigma2=variance, observed=Y)
        with pytest.raises(pmw.custom_steps.StepDoesNotApply, match="not finite"):
            pmw.custom_steps.LinearEffectsStep([level])
