"""The verdict, on made-up draws whose faults are known."""

import numpy as np
import pytest
import xarray as xr
from scipy import signal, stats

import pymc_multiway as pmw
from pymc_multiway.workflow._compat import from_groups
from pymc_multiway.workflow.fit import FREE_NUMBERS_ATTRIBUTE, MAX_R_HAT
from pymc_multiway.workflow.fit.convergence._limits import r_hat_limits


def as_fit(attrs=None, sample_stats=None, **draws):
    dims = ("chain", "draw", "entry")
    posterior = xr.Dataset({name: (dims[: x.ndim], x) for name, x in draws.items()}, attrs=attrs)
    posterior = posterior.assign_coords(chain=np.arange(posterior.sizes["chain"]))
    groups = {"posterior": posterior}
    if sample_stats:
        groups["sample_stats"] = xr.Dataset({k: (dims[:2], x) for k, x in sample_stats.items()})
    return from_groups(groups)


def correlated(rng, phi, *shape):
    """Stationary AR(1) chains of variance 1, whose ESS a draw is (1 - phi) / (1 + phi)."""
    noise = rng.standard_normal(shape)
    noise[:, 1:] *= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], noise, axis=1)


@pytest.fixture
def noise(rng):
    return rng.standard_normal((2, 1000))


def test_independent_draws_pass(noise):
    result = pmw.verdict(as_fit(x=noise))
    row = pmw.summary(as_fit(x=noise)).loc["x"]
    assert result.converged
    assert str(result) == "The chains have converged."
    assert not result.separate_modes
    assert result.shortfall <= 1
    assert result.smallest_ess == min(row["ess_bulk"], row["ess_tail"])
    assert result.largest_r_hat == row["r_hat"]


def test_a_slow_chain_is_told_what_to_type(rng):
    slow = correlated(rng, 0.9, 2, 1000)
    result = pmw.verdict(as_fit({"multiway_thin": 3}, x=slow))
    assert not result
    assert not result.separate_modes
    assert result.shortfall == pytest.approx(400 / result.smallest_ess)
    thin = int(np.ceil(2 * 3 * result.shortfall))
    assert f"thin={thin} (on the command line, --thin {thin})" in result.problems[0]
    # Plain pm.sample has no `thin`.
    assert "draws=" in pmw.verdict(as_fit(x=slow)).problems[0]
    timed = {"multiway_thin": 3, "multiway_stopped": "time", "multiway_max_seconds": 3}
    cure = f"max_seconds={thin} (on the command line, --max-seconds {thin})"
    assert cure in pmw.verdict(as_fit(timed, x=slow)).problems[0]


@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning")
def test_the_samplers_own_problems(noise):
    assert "too few" in pmw.verdict(as_fit(x=noise[:, :50])).problems[0]
    assert "too few" in pmw.verdict(as_fit(x=noise[:1, :1])).problems[0]
    stalled = {"effects_accept": np.full((2, 1000), [[1.0], [0.2]])}
    assert "only 20%" in pmw.verdict(as_fit(None, stalled, x=noise)).problems[0]
    diverged = pmw.verdict(as_fit(None, {"diverging": noise > 2}, x=noise))
    assert "target_accept=0.99" in diverged.problems[0]
    assert diverged.shortfall <= 1
    broken = np.where(noise > 2, np.inf, noise)
    assert "infinite or NaN" in pmw.verdict(as_fit(x=noise, y=broken)).problems[0]


def test_one_chain_is_judged_by_its_halves(rng):
    chain = rng.standard_normal((1, 2001))
    result = pmw.verdict(as_fit(x=chain))
    assert result.converged
    assert "chains=2" in result.notes[0]
    for changed in (chain + np.linspace(0, 1, 2001), chain * np.linspace(1, 3, 2001)):
        result = pmw.verdict(as_fit(x=changed))
        assert "halves disagree" in result.problems[0]
        assert not result.separate_modes


def test_a_variable_that_never_moves(noise):
    assert "y never moved." in pmw.verdict(as_fit(x=noise, y=0 * noise + 0.1)).problems[0]
    result = pmw.verdict(as_fit(x=noise * [[1], [0]]))
    assert "x never moved in chain 1." in result.problems[0]
    assert not result.separate_modes

    idata = as_fit(x=np.stack([noise, 0 * noise], -1), y=0 * noise, count=np.ones((2, 1000), int))
    idata["posterior"]["y"].attrs[FREE_NUMBERS_ATTRIBUTE] = 0
    assert pmw.verdict(idata).converged
    idata["posterior"]["x"].attrs[FREE_NUMBERS_ATTRIBUTE] = 2
    assert "Some entries of x never moved" in pmw.verdict(idata).problems[0]


def test_chains_that_sit_apart_are_in_separate_modes(rng):
    x, y = (correlated(rng, 0.5, 4, 1000) for _ in range(2))
    result = pmw.verdict(as_fit(x=0.01 * x + [[-3], [2], [-3], [2]], y=y))
    assert result.separate_modes == [[0, 2], [1, 3]]
    (problem,) = result.problems
    assert "Chains 0, 2: " in problem
    assert "x = -3" in problem
    assert "y =" not in problem
    assert "draws=" not in problem


def test_chains_that_sit_apart_but_drift_may_only_be_in_modes(noise):
    result = pmw.verdict(as_fit(x=noise + np.array([[0], [5]]), y=noise.cumsum(1)))
    assert not result.separate_modes
    assert "may be in 2 separate modes" in result.problems[0]
    assert "draws=" in result.problems[0]


def test_slow_chains_are_not_taken_for_modes(rng):
    for phi in [0.9, 0.99, 0.999] * 5:
        slow = correlated(rng, phi, 2, 1000)
        fast = rng.standard_normal((2, 1000))
        # The fast quantity hides how slowly its own level moves.
        result = pmw.verdict(as_fit(x=slow, y=fast + slow.mean(1, keepdims=True) * (phi > 0.99)))
        assert not result.converged
        assert not result.separate_modes


def test_the_allowance_leaves_the_limit_of_one_r_hat_alone():
    ess = np.array([3, 400, 5000])
    np.testing.assert_allclose(r_hat_limits(ess, 1, 2), MAX_R_HAT)
    few, least, many = r_hat_limits(ess, 500, 2)
    assert few == least > many == MAX_R_HAT


def test_one_bad_row_among_many_is_caught(rng):
    draws = rng.standard_normal((2, 1000, 200))
    draws[1, :, 17] *= 1.5
    assert "for x[17]" in pmw.verdict(as_fit(x=draws)).problems[0]


@pytest.mark.slow
@pytest.mark.parametrize(("phi", "shape"), [(0, (2, 1000, 200)), (0.4, (4, 500, 200))])
def test_many_sound_rows_seldom_raise_an_alarm(rng, phi, shape):
    results = [pmw.verdict(as_fit(x=correlated(rng, phi, *shape))) for _ in range(20)]
    assert sum(not x.converged for x in results) <= stats.binom.isf(0.001, 20, 0.05)
    if phi:
        # With no allowance, most of these fits would fail.
        assert sum(x.largest_r_hat > MAX_R_HAT for x in results) > 10
