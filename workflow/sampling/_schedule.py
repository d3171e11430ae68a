"""The rules of sampling until converged: how long each round is, what it keeps, and when to stop.

None of them reads the clock, so a seed decides the whole course of a run.
"""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..fit import MIN_ESS, MOST_CHECKED, Verdict, scalars

# An effective sample size this far above the limit is more than the luck of one estimate.
_CLEAR_PASS = 1.5 * MIN_ESS
_ROUNDS_APART = 3


class Stop(StrEnum):
    """Why a run ended."""

    CONVERGED = "converged"
    TIME = "time"
    MODES = "modes"
    # The run is long enough, but has a problem that length does not cure, such as divergences.
    PROBLEM = "problem"
    INTERRUPT = "interrupt"


class Round(NamedTuple):
    """A part of the run. Each chain makes `tune` draws to discard and then `draws` to keep."""

    number: int
    thin: int
    tune: int
    draws: int
    # This round's thinning over that of the one before.
    growth: int = 1


class Judged(NamedTuple):
    """A round, and what the fit was like after it."""

    round: Round
    verdict: Verdict
    is_start_too_short: bool


def next_round(last: Judged, first: Round) -> Round:
    """The round that multiplies the thinning, and replaces the draws that this thins out."""
    number = last.round.number + 1
    if last.is_start_too_short:
        # The steps were tuned where the chains no longer are, so they tune again.
        tune = min(first.tune, first.draws // 4)
        return Round(number, 2 * last.round.thin, tune, first.draws, growth=2)
    # Two doublings at once save a round that could not have passed.
    is_far = 4 * last.verdict.smallest_ess < MIN_ESS and not last.verdict.separate_modes
    growth = 4 if is_far else 2
    draws = first.draws - math.ceil(first.draws / growth)
    return Round(number, growth * last.round.thin, 0, draws, growth)


def kept_positions(total: int, plan: Round, made: int) -> np.ndarray:
    """Which of the `total` old draws stay beside the `made` new ones. The newest always does.

    After a whole round all draws are evenly spaced. After one that the time limit has cut short,
    the old draws are closer together than the new.
    """
    count = total - made
    if plan.draws == total:
        # The start is discarded, as far as there are new draws to take its place.
        return np.arange(made, total)
    spacing = plan.growth if made == plan.draws else total / count
    return (total - 1 - (spacing * np.arange(count)).astype(int))[::-1]


def reason_to_stop(history: Sequence[Judged]) -> Stop | None:
    """Why more sweeps would be wasted, or None if the run should go on."""
    last = history[-1]
    if last.is_start_too_short:
        return None
    if last.verdict.separate_modes:
        apart = [judged.verdict.separate_modes for judged in history[-_ROUNDS_APART:]]
        return Stop.MODES if len(apart) == _ROUNDS_APART and all(apart) else None
    is_long_enough = last.verdict.converged or last.verdict.shortfall <= 1
    if not is_long_enough or _may_be_luck(history):
        return None
    return Stop.CONVERGED if last.verdict.converged else Stop.PROBLEM


def _may_be_luck(history: Sequence[Judged]) -> bool:
    """Whether the pass is narrow, and the round before did not foretell it.

    A run that stopped at its first pass would often stop at an estimate that is too high.
    """
    last = history[-1]
    is_narrow = last.verdict.smallest_ess < _CLEAR_PASS
    foretold = last.round.growth * history[-2].verdict.smallest_ess if len(history) > 1 else 0
    return is_narrow and foretold < MIN_ESS


def is_start_too_short(posterior: xr.Dataset) -> bool:
    """Whether a chain's first draws lie well outside all that the chains' later halves have seen.

    A rare excursion in the middle of a chain belongs to the posterior, and does not count. A short
    and steep descent does, although R-hat and the effective sample size hardly notice it.
    """
    length = posterior.sizes["draw"]
    for _, values in scalars(posterior, most=MOST_CHECKED):
        draws = values.astype(float)
        later = draws[:, length // 2 :]
        width = np.ptp(later)
        middle = later.min() + width / 2
        # The fewer the first draws, the further out they must lie.
        for count, margin in [(max(length // 20, 5), 0.25), (5, 1.0)]:
            distance = np.abs(np.median(draws[:, :count], axis=1) - middle).max()
            if width > 0 and distance > (0.5 + margin) * width:
                return True
    return False
