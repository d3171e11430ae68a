"""What the library assumes of PyMC beyond its manual. A failure names the code to adapt."""

import ast
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.backends import NDArray
from pymc.step_methods.compound import BlockedStep, CompoundStep
from pytensor.tensor.random.op import RandomVariable
from rich.progress import TextColumn

import pymc_multiway as pmw
from pymc_multiway.custom_steps.core import RandomWalk
from pymc_multiway.custom_steps.core._compat import ChainHook, ProgressColumns
from pymc_multiway.custom_steps.graph._compat import distribution_name
from pymc_multiway.distributions import _compat as dispatchers
from pymc_multiway.workflow import _compat

LAYERS = ("custom_steps", "datasets", "distributions", "models", "workflow")


def changed(what, where):
    return f"PyMC {pm.__version__} has changed {what}. Adapt {where}."


def private_imports(source):
    return [
        f"{node.module}.{alias.name}"
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.ImportFrom) and not node.level
        if node.module.startswith(("pymc.", "pytensor.", "numba.", "arviz."))
        for alias in node.names
        if "._" in f"{node.module}.{alias.name}"
    ]


def test_only_the_compatibility_modules_import_private_names():
    root = Path(pmw.__file__).parent
    found = {
        path.relative_to(root).as_posix()
        for layer in LAYERS
        for path in (root / layer).rglob("*.py")
        if private_imports(path.read_text(encoding="utf-8"))
    }
    assert "distributions/_compat.py" in found
    assert [name for name in found if not name.endswith("/_compat.py")] == []


def test_pymc_asks_the_dispatchers_that_we_register_with():
    class OwnRV(RandomVariable):
        name = "exponential"
        signature = "()->()"
        dtype = "float64"

    dispatchers.register_logp(OwnRV)(lambda op, values, *inputs, **options: -3 * values[0])
    dispatchers.register_support_point(OwnRV)(lambda op, rv, *inputs: rv.ones_like() * 7)
    dispatchers.register_transform(OwnRV)(lambda op, rv: pm.distributions.transforms.log)
    where = "distributions/_compat.py"
    with pm.Model() as model:
        rng = pytensor.shared(np.random.default_rng())
        _, draw = dispatchers.draw(OwnRV(), 1.0, size=None, rng=rng)
        own = model.register_rv(draw, "own")
    assert model.value_vars[0].name == "own_log__", changed("`_default_transform`", where)
    start = model.initial_point()["own_log__"]
    assert np.exp(start) == pytest.approx(7), changed("`_support_point`", where)
    assert pm.logp(own, 2.0).eval(mode="FAST_COMPILE") == -6, changed("`_logprob`", where)


def test_a_distribution_has_its_printed_name():
    message = changed("`_print_name`", "custom_steps/graph/_compat.py and each distribution")
    assert distribution_name(pm.StudentT.dist(3)) == "StudentT", message
    with pm.Model():
        covariance = pmw.distributions.InverseWishart("Sigma", 4, np.eye(2))
    assert "InverseWishart(" in covariance.str_repr(), message


class Witness(RandomWalk, ChainHook, ProgressColumns, BlockedStep):
    """A step that draws uniform numbers, and notes what pm.sample does with it."""

    stats_dtypes_shapes = {"share": (float, [])}  # noqa: RUF012
    _progress_columns = {"share": "Our column"}  # noqa: RUF012
    _initial_width = 1.0

    def __init__(self, vars, **options):
        self.vars = vars
        self.rng = np.random.default_rng()
        self.chains = []
        self.tuning = []
        super().start_chain()

    def start_chain(self):
        super().start_chain()
        self.chains.append(_compat.chain_number(self.rng))

    def step(self, point):
        self.tuning.append(self.tune)
        return {"x": np.array(self.rng.random())}, [{"share": 0.73}]


class Trace(NDArray):
    def setup(self, *arguments):
        # Each chain has a shallow copy of the trace.
        self.samples = {}
        super().setup(*arguments)


@pytest.fixture(scope="module")
def model():
    with pm.Model() as model:
        pm.Normal("x")
    return model


def run(model, **options):
    """The step and the draws of a short run, whose trace negates each value."""
    step = Witness(model.value_vars, model=model)
    trace = Trace(
        model=model,
        vars=model.value_vars,
        fn=lambda x: [-x],
        var_shapes={"x": ()},
        var_dtypes={"x": np.dtype(float)},
    )
    options = {"random_seed": 1, "cores": 1, "quiet": True} | options
    idata = pm.sample(
        3, tune=1, model=model, step=step, trace=trace, compute_convergence_checks=False, **options
    )
    return step, idata["posterior"]["x"].values


def test_each_chain_starts_a_step_afresh_and_ends_its_tuning(model):
    step, _ = run(model, chains=3)
    assert len(step.chains) == 3, changed("its hook for a new chain", "`ChainHook`")
    assert step.chains == [0, 1, 2], changed("how it seeds chains", "`chain_number`")
    assert step.tuning == [True, False, False, False] * 3, changed("`stop_tuning`", "`RandomWalk`")


def test_one_chain_can_be_run_alone(model):
    _, together = run(model, chains=3)
    _, alone = run(model, chains=1, random_seed=_compat.seed_of_chain(1, 2))
    assert len(np.unique(together)) == together.size
    assert (alone[0] == together[2]).all(), changed("how it seeds chains", "`seed_of_chain`")


def test_a_trace_takes_our_function_in_place_of_compiling_one(model):
    _, draws = run(model, chains=1)
    assert (draws < 0).all(), changed("`NDArray(fn=...)`", "_trace.py and _haar_posterior.py")


def test_the_progress_bar_shows_a_step_s_columns(model, monkeypatch):
    shown = []
    render = TextColumn.render

    def noting(column, task):
        shown.append(str(text := render(column, task)))
        return text

    monkeypatch.setattr(TextColumn, "render", noting)
    run(model, chains=1, quiet=False)
    assert "0.73" in shown, changed("its progress bar's hooks", "`ProgressColumns`")


def test_a_step_s_state_holds_its_generator_and_its_tuning(model):
    step = Witness(model.value_vars, model=model)
    sweep = CompoundStep([step])
    state = sweep.sampling_state
    first = step.rng.random()
    step._width = 5.0
    sweep.sampling_state = state
    message = changed("`sampling_state` or `_state_class`", "`CheckedStep` and `RandomWalk`")
    assert (step.rng.random(), step._width) == (first, 1.0), message


@pytest.mark.parametrize("count", [1, 6, 64])
def test_we_know_the_default_number_of_cores(count, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: count)
    theirs = max(1, min(4, pm.sampling.mcmc._cpu_count()))
    assert _compat.default_cores() == theirs, changed("its default `cores`", "`default_cores`")
