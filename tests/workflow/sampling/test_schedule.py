"""The rules of sampling until converged, on verdicts and draws that are made up."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from pymc_multiway.workflow.sampling._length import (
    DEFAULT_DRAWS,
    DEFAULT_SECONDS,
    DEFAULT_THIN,
    is_until_converged,
)
from pymc_multiway.workflow.sampling._schedule import (
    Judged,
    Round,
    is_start_too_short,
    kept_positions,
    next_round,
    reason_to_stop,
)

FIRST = Round(0, 1, 1000, 1000)


def judged(ess, plan=FIRST, *, apart=False, diverged=False, short=False):
    verdict = SimpleNamespace(
        smallest_ess=ess,
        shortfall=400 / ess,
        converged=ess >= 400 and not diverged,
        separate_modes=[[0], [1]] if apart else [],
    )
    return Judged(plan, verdict, short)


def stop_after(*sizes, **options):
    history = [judged(sizes[0], **options)]
    for ess in sizes[1:]:
        history.append(judged(ess, next_round(history[-1], FIRST), **options))
    return reason_to_stop(history)


def test_a_narrow_pass_counts_only_if_it_was_foretold():
    assert stop_after(700) == "converged"
    assert stop_after(420) is None
    assert stop_after(220, 420) == "converged"
    assert stop_after(120, 420) is None
    assert stop_after(420, 390) is None


def test_other_reasons_to_stop_or_to_go_on():
    assert stop_after(3, 3, apart=True) is None
    assert stop_after(3, 3, 3, apart=True) == "modes"
    assert stop_after(700, diverged=True) == "problem"
    assert stop_after(700, short=True) is None


@pytest.mark.parametrize("draws", [1000, 803])
def test_the_draws_stay_as_many_and_evenly_spaced(draws):
    plan = first = FIRST._replace(draws=draws)
    sweeps = np.arange(draws)
    for options in [{"ess": 200}, {"ess": 20}, {"ess": 20, "short": True}, {"ess": 200}]:
        plan = next_round(judged(plan=plan, **options), first)
        new = sweeps[-1] + plan.thin * (plan.tune + 1 + np.arange(plan.draws))
        sweeps = np.concatenate([sweeps[kept_positions(draws, plan, plan.draws)], new])
        assert sweeps.size == draws
        assert set(np.diff(sweeps)) == {plan.thin}
    assert plan.thin == 2 * 4 * 2 * 2


@pytest.mark.parametrize("made", [1, 333, 749])
def test_a_round_that_is_cut_short_keeps_the_whole_span(made):
    kept = kept_positions(1000, Round(1, 4, 0, 750, growth=4), made)
    assert len(set(kept)) == 1000 - made
    assert 0 <= kept[0] < 4
    assert kept[-1] == 999


def posterior(values):
    return xr.Dataset({"x": (("chain", "draw", "cell"), values)})


def test_a_descent_shows_a_short_start_and_an_excursion_does_not(rng):
    noise = rng.standard_normal((2, 1100, 50))
    settled = lfilter([0.6], [1, -0.8], noise, axis=1)[:, 100:]
    assert not is_start_too_short(posterior(settled))
    assert not is_start_too_short(posterior(1 / rng.gamma(2, size=(2, 1000, 500))))
    # Each bump has its first draw, its length and its size.
    for first, length, size, expected in [
        (0, 200, 10, True),
        (0, 9, 99, True),
        (200, 99, 10, False),
    ]:
        values = settled.copy()
        values[1, first : first + length, 7] += np.linspace(size, 0, length)
        assert is_start_too_short(posterior(values)) == expected


def is_automatic(draws=DEFAULT_DRAWS, thin=DEFAULT_THIN, max_seconds=DEFAULT_SECONDS, **options):
    return is_until_converged(draws, thin, max_seconds, options)


@pytest.mark.parametrize(
    "given", [{}, {"tune": 5, "step": None}, {"draws": 900, "thin": "auto"}, {"max_seconds": 300}]
)
def test_these_calls_go_on_until_converged(given):
    assert is_automatic(**given)


@pytest.mark.parametrize(
    "given",
    [
        {"draws": 1000},
        {"thin": 1},
        {"step": []},
        {"callback": print},
        {"nuts_sampler": "nutpie"},
        {"return_inferencedata": False},
    ],
)
def test_these_calls_keep_their_length(given):
    assert not is_automatic(**given)
