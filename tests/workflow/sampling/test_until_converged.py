"""With thin="auto", the same chains go on until they converge or their time is up."""

import logging
from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from contingency import small_classes
from networks import small_ame
from pymc.step_methods.compound import BlockedStep

import pymc_multiway as pmw
from pymc_multiway.custom_steps.core import RandomWalk
from pymc_multiway.workflow.sampling import _leg, _rounds

OPTIONS = {"tune": 100, "chains": 2, "cores": 1, "random_seed": 1, "quiet": True}
# These are outside the step's class, whose attributes a checkpoint compares.
SEEN = SimpleNamespace(sweeps=0, bindings=0, interrupt_at=None)
# A step makes one update when it is chosen.
TRIAL = 1


class Creep(RandomWalk, pmw.custom_steps.CheckedStep):
    """A slow and exact update of a standard normal, which counts what is done with it."""

    stats_dtypes_shapes = {"adaptations": (int, [])}  # noqa: RUF012
    _initial_width = 1.0
    persistence = 0.9

    @classmethod
    def candidates(cls, graph):
        return [[graph.model["x"]]]

    def bind(self, graph):
        SEEN.bindings += 1

    def log_density(self, point, given):
        return {self.variables[0]: -(point["x"] ** 2) / 2}

    def update(self, point):
        SEEN.sweeps += 1
        if SEEN.sweeps == SEEN.interrupt_at:
            raise KeyboardInterrupt
        self._adaptations += self.tune
        noise = np.sqrt(1 - self.persistence**2) * self.rng.standard_normal()
        value = self.persistence * point["x"] + noise
        return {"x": np.array(value)}, {"adaptations": self._adaptations}


class Trapped(Creep):
    """Mixes at once, but never changes the sign."""

    def update(self, point):
        value = np.sign(point["x"]) * abs(self.rng.standard_normal())
        return {"x": np.array(value)}, {"adaptations": 0}


@pytest.fixture(scope="module")
def model():
    with pm.Model() as model:
        pm.Normal("x")
    return model


@pytest.fixture(autouse=True)
def counters(monkeypatch):
    monkeypatch.setattr(SEEN, "sweeps", 0)
    monkeypatch.setattr(SEEN, "bindings", 0)


@pytest.fixture
def clock(monkeypatch):
    """Each sweep takes a second, and nothing else takes any time."""
    for module in (_leg, _rounds):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: SEEN.sweeps))


def creep(model, **options):
    return pmw.sample(model, **{"extra_steps": [Creep]} | OPTIONS | options)


@pytest.fixture(scope="module")
def unbroken(model):
    return creep(model)


def ending(idata):
    attributes = idata["posterior"].attrs
    return attributes["multiway_stopped"], attributes["multiway_thin"]


def assert_same(first, second):
    assert ending(first) == ending(second)
    xr.testing.assert_equal(first["posterior"]["x"], second["posterior"]["x"])


def test_the_result_is_one_long_chain_thinned(model, unbroken):
    stopped, thin = ending(unbroken)
    assert stopped == "converged"
    assert thin >= 4
    assert pmw.verdict(unbroken).converged
    sweeps = creep(model, draws=1000 * thin)["posterior"]["x"].values
    np.testing.assert_array_equal(unbroken["posterior"]["x"], sweeps[:, thin - 1 :: thin])
    np.testing.assert_array_equal(unbroken["posterior"]["draw"], np.arange(1000))
    assert (unbroken["sample_stats"]["adaptations"] == 100).all()


def test_nothing_is_done_twice_and_progress_is_shown(model, capsys):
    _, thin = ending(creep(model, quiet=False))
    assert SEEN.sweeps == TRIAL + 2 * (100 + 1000 * thin)
    assert SEEN.bindings == 1
    assert f"at thin={thin}" in capsys.readouterr().err


@pytest.mark.parametrize("where", [{"cores": 2}, {"executor": 1}])
def test_the_place_does_not_change_the_draws(model, unbroken, where):
    assert_same(creep(model, **where), unbroken)


def test_one_chain_is_judged_by_its_halves(model):
    idata = creep(model, chains=1)
    assert ending(idata)[0] == "converged"
    assert pmw.verdict(idata).smallest_ess >= 400


def test_a_start_that_is_too_short_is_dropped_and_tuned_again(model):
    idata = creep(model, initvals={"x": 1e7}, tune=20)
    assert ending(idata)[0] == "converged"
    assert abs(idata["posterior"]["x"]).max() < 6
    assert (idata["sample_stats"]["adaptations"] == 20 + 2 * 20).all()


def test_chains_in_separate_modes_stop_early(model):
    idata = creep(model, extra_steps=[Trapped], initvals=[{"x": -1.0}, {"x": 1.0}])
    assert ending(idata) == ("modes", 4)


def test_the_time_that_is_left_is_used_and_not_exceeded(model, clock, caplog):
    idata = creep(model, max_seconds=3000)
    assert ending(idata)[0] == "time"
    # Each chain's first draw is off the clock, and its last may cross the limit.
    assert abs(SEEN.sweeps - 3000) <= 4 * ending(idata)[1]
    assert np.unique(idata["posterior"]["x"]).size == 2 * 1000
    assert "time limit of 3000 seconds" in caplog.text
    assert "max_seconds=" in str(pmw.verdict(idata))


def test_no_round_begins_that_could_not_help(model, clock):
    assert ending(creep(model, max_seconds=4400)) == ("time", 2)
    assert SEEN.sweeps == TRIAL + 2 * (100 + 2000)


def test_a_first_round_that_is_too_long_gives_what_it_has(model, clock, caplog):
    idata = creep(model, max_seconds=400, tune=1000, discard_tuned_samples=False)
    assert ending(idata) == ("time", 1)
    assert SEEN.sweeps <= 400
    draws = idata["posterior"]["x"]
    assert draws.shape == (2, 90)
    assert np.unique(draws).size == draws.size
    assert idata["warmup_posterior"]["x"].shape == (2, 91)
    assert "only 90 draws, after 91 of tuning" in caplog.text


@pytest.mark.parametrize("seconds", [100, 3000])
def test_more_time_goes_on_from_the_checkpoint(model, unbroken, clock, seconds, tmp_path):
    assert ending(creep(model, max_seconds=seconds, checkpoint=tmp_path))[0] == "time"
    first = SEEN.sweeps
    assert_same(creep(model, max_seconds=np.inf, checkpoint=tmp_path), unbroken)
    # Only the draws after a tuning that was cut short are lost.
    lost = SEEN.sweeps - 2 * TRIAL - 2 * (100 + 1000 * ending(unbroken)[1])
    assert lost == 0 if seconds == 3000 else 0 < lost < first


def test_an_interrupt_keeps_the_last_round(model, unbroken, monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(SEEN, "interrupt_at", 2300)
    idata = creep(model, checkpoint=tmp_path)
    assert ending(idata) == ("interrupt", 1)
    assert idata["posterior"]["x"].shape == (2, 1000)
    assert SEEN.sweeps == 2300
    assert_same(creep(model, checkpoint=tmp_path), unbroken)

    (tmp_path / "round1-chain1-0.pickle").write_bytes(b"")
    with caplog.at_level(logging.WARNING):
        assert_same(creep(model, checkpoint=tmp_path), unbroken)
    assert "round1-chain1-0.pickle' is missing or damaged" in caplog.text
    with pytest.raises(ValueError, match="another number of chains"):
        creep(model, checkpoint=tmp_path, chains=3)


@pytest.mark.parametrize(
    "options",
    [
        {"thin": "often"},
        {"max_seconds": 0},
        {"max_seconds": float("nan")},
        {"max_seconds": 10, "thin": 2},
        {"draws": 200, "thin": "auto"},
        {"thin": "auto", "nuts_sampler": "nutpie"},
    ],
)
def test_bad_arguments_are_named(model, options):
    with pytest.raises(ValueError, match=f"`{next(iter(options))}`"):
        creep(model, **options)


@pytest.fixture
def two_rounds(monkeypatch):
    monkeypatch.setattr(_rounds, "is_start_too_short", lambda posterior: False)
    monkeypatch.setattr(_rounds, "reason_to_stop", lambda history: history[1:] and "converged")


class Stateless(BlockedStep):
    """Independent draws by a step whose `sampling_state` lacks its generator, as by default."""

    def __init__(self, vars, **options):
        self.vars = vars

    def step(self, point):
        return {"x": np.array(self.rng.standard_normal())}, [{}]


def test_no_round_repeats_the_random_numbers_of_another(model, monkeypatch):
    monkeypatch.setattr(_rounds, "reason_to_stop", lambda history: history[2:] and "converged")
    step = Stateless(model.value_vars, model=model)
    draws = pmw.sample(model, step=step, thin="auto", **OPTIONS)["posterior"]["x"]
    assert np.unique(draws).size == draws.size


def test_no_resumed_chain_repeats_its_random_numbers(model, tmp_path):
    step = Stateless(model.value_vars, model=model)
    options = OPTIONS | {"draws": 20, "tune": 0, "checkpoint": tmp_path, "checkpoint_seconds": 0}
    pmw.sample(model, step=step, **options)
    (tmp_path / "chain0-10.pickle").unlink()
    draws = pmw.sample(model, step=step, **options)["posterior"]["x"]
    assert np.unique(draws).size == draws.size


class Diverging(Creep):
    stats_dtypes_shapes = {"diverging": (bool, [])}  # noqa: RUF012

    def update(self, point):
        return super().update(point)[0], {"diverging": self.rng.random() < 0.02}


def test_thinning_loses_no_divergence(model, two_rounds):
    idata = creep(model, extra_steps=[Diverging])
    thin = ending(idata)[1]
    sweeps = creep(model, extra_steps=[Diverging], draws=1000 * thin)["sample_stats"]["diverging"]
    expected = sweeps.values.reshape(2, 1000, thin).any(-1)
    np.testing.assert_array_equal(idata["sample_stats"]["diverging"], expected)


def with_nuts():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mean"), pm.HalfNormal("spread"), observed=[0.1, 2, -1, 3])
    # PyTensor's freshly compiled code rounds otherwise than what it then loads from its cache.
    pmw.sample(model, 1, executor=1, **OPTIONS)
    return model


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "where"),
    [(small_ame, {"cores": 2}), (small_classes, {"executor": 2}), (with_nuts, {"cores": 2})],
)
def test_real_steps_and_records_go_on_exactly(build, where, two_rounds):
    model = build()
    idata = pmw.sample(model, 400, thin="auto", **OPTIONS | where)
    thin = ending(idata)[1]
    # On an executor, NUTS starts as it does in rounds.
    long = pmw.sample(model, 400 * thin, executor=1, **OPTIONS)
    kept = {"draw": slice(thin - 1, None, thin)}
    for name, draws in idata["posterior"].data_vars.items():
        np.testing.assert_allclose(draws, long["posterior"][name].isel(kept), rtol=1e-9)
    if build is small_classes:
        for name in ("weights", "pair_count"):
            expected = long["latent_classes"][name].isel(kept)
            # Between thinned sweeps the weights are not rounded to their logits.
            np.testing.assert_allclose(idata["latent_classes"][name], expected, rtol=1e-9)
