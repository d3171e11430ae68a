"""Sampling until converged: rounds that lengthen the same chains, until the verdict passes."""

import logging
import time
from typing import Any

import numpy as np
import xarray as xr

from .. import _compat
from .._types import Fit
from ..fit import MAX_SECONDS_ATTRIBUTE, MIN_ESS, STOPPED_ATTRIBUTE, THIN_ATTRIBUTE, verdict
from ._chains import Chains
from ._checkpoint import Checkpoint
from ._length import fewest_draws
from ._processes import chains_and_cores
from ._progress import describe_round, shown
from ._run import Run, keeping_the_draws
from ._schedule import (
    Judged,
    Round,
    Stop,
    is_start_too_short,
    kept_positions,
    next_round,
    reason_to_stop,
)

_log = logging.getLogger("pymc_multiway")

# The first round leaves this share of the time limit for summarising its draws.
_FIRST_RESERVE = 0.1
# It gets this share even if reading and compiling the model have taken longer than the rest.
_FIRST_LEAST = 0.25


class Rounds:
    """One run with thin="auto". Its steps are built and checked once, for all rounds."""

    def __init__(
        self, run: Run, max_seconds: float, checkpoint: Checkpoint | None, executor: Any
    ) -> None:
        self._began = time.monotonic()
        self._max_seconds = float(max_seconds)
        _require_enough_draws(run)
        run.prepare()
        self._run = run
        self._chains = Chains(run, checkpoint, executor)
        self._first = Round(0, 1, run.options["tune"], run.draws)
        self._history: list[Judged] = []
        # The groups of the fit so far that have draws, as PyMC made them.
        self._draws: dict[str, xr.Dataset] = {}
        # What the run returns if it ends now.
        self._fit: Fit = None
        # What the last round took beside its sweeps.
        self._overhead = 0.0

    def sample(self) -> Fit:
        """The fit, whose attributes say why it ended and at which thinning."""
        try:
            stop = self._until_stopped()
        except KeyboardInterrupt:
            if self._fit is None:
                raise
            stop = Stop.INTERRUPT
        if _compat.has_posterior(self._fit):
            attributes = self._fit["posterior"].attrs
            attributes[STOPPED_ATTRIBUTE] = str(stop)
            attributes[MAX_SECONDS_ATTRIBUTE] = self._max_seconds
            # Otherwise the draws or the cure have changed since the last verdict.
            known = self._history[-1].verdict if stop in (Stop.CONVERGED, Stop.MODES) else None
            with keeping_the_draws():
                self._run.log_verdict(self._fit, known)
        return self._fit

    def _until_stopped(self) -> Stop:
        plan = self._first
        while True:
            if stop := self._sample_round(plan) or reason_to_stop(self._history):
                return stop
            plan = next_round(self._history[-1], self._first)
            if not self._is_worth_starting(plan):
                self._warn_of_time("")
                return Stop.TIME

    def _sample_round(self, plan: Round) -> Stop | None:
        """Lengthen the chains and judge the fit, unless something ends the run before that."""
        began = time.monotonic()
        idata = self._advance(plan)
        ends = self._chains.ends.values()
        is_interrupted = len(ends) < self._chains.count
        if is_interrupted and (plan.number or not _compat.has_posterior(idata)):
            self._fit = self._fit if plan.number else idata
            return Stop.INTERRUPT
        tuned = min((end.tuned for end in ends), default=plan.tune)
        made = min((end.made for end in ends), default=plan.draws)
        if made:
            self._take(idata, plan, tuned, made)
        if is_interrupted:
            return Stop.INTERRUPT
        if (tuned, made) != (plan.tune, plan.draws):
            brief = f" Each chain has only {made} draws, after {tuned} of tuning."
            self._warn_of_time("" if plan.number else brief)
            return Stop.TIME
        with keeping_the_draws():
            is_short = is_start_too_short(_compat.posterior(idata))
            self._history.append(Judged(plan, verdict(idata), is_short))
        self._overhead = max(time.monotonic() - began - self._seconds_of_sweeps(), 0)
        # Without a verdict, the run cannot tell when to stop.
        return None if len(self._history) > plan.number else Stop.PROBLEM

    def _advance(self, plan: Round) -> Fit:
        """The round's own draws, or None if Ctrl-C came before any."""
        if not plan.number:
            return self._chains.advance(plan, self._seconds_for(plan), None)
        description = describe_round(self._history[-1], plan)
        total = self._chains.count * (plan.tune + plan.draws)
        try:
            with shown(description, total, self._run.options) as callback:
                return self._chains.advance(plan, self._seconds_for(plan), callback)
        except ValueError as error:
            if not _compat.is_interrupt_before_draws(error):
                raise
            return None

    def _take(self, idata: Fit, plan: Round, tuned: int, made: int) -> None:
        """Make `idata` the run's fit, with the old draws that stay before its own real ones."""
        old_count = self._first.draws if plan.number else 0
        kept = kept_positions(old_count, plan, made) if plan.number else np.arange(0)
        for name, new in _compat.groups(idata).items():
            if "draw" not in new.dims:
                continue
            new = new.isel(draw=slice(tuned if name.startswith("warmup") else made))
            old = self._draws.get(name)
            if old is not None and name == "sample_stats" and plan.draws < old_count:
                old = _with_divergences_at(old, kept)
            self._draws[name] = new if old is None else _joined(old, kept, new)
        for name, draws in self._draws.items():
            _compat.add_group(idata, name, draws)
        for outcome in self._run.watched:
            outcome.keep_watched([*kept, *range(old_count, old_count + made)])
        idata["posterior"].attrs[THIN_ATTRIBUTE] = plan.thin
        with keeping_the_draws():
            self._run.add_records(idata)
        self._fit = idata

    def _seconds_of_sweeps(self) -> float:
        return self._chains.waves * max(end.seconds for end in self._chains.ends.values())

    def _seconds_for(self, plan: Round) -> float:
        """The time that a round's sweeps may take, so that all of it ends within the limit."""
        spent = time.monotonic() - self._began
        if plan.number:
            return self._max_seconds - spent - self._overhead
        left = (1 - _FIRST_RESERVE) * self._max_seconds - spent
        return max(left, _FIRST_LEAST * self._max_seconds)

    def _is_worth_starting(self, plan: Round) -> bool:
        """Whether there is time for all of the round's tuning and a tenth of its draws."""
        last = self._history[-1].round
        per_sweep = self._seconds_of_sweeps() / (last.thin * (last.tune + last.draws))
        least = max(2 * plan.tune, plan.tune + plan.draws / 10) * plan.thin
        return least * per_sweep < self._seconds_for(plan)

    def _warn_of_time(self, detail: str) -> None:
        _log.warning(
            "Sampling stopped at its time limit of %g seconds.%s", self._max_seconds, detail
        )


def _with_divergences_at(stats: xr.Dataset, kept: np.ndarray) -> xr.Dataset:
    """The statistics, with each divergence of a draw that goes given to the next that stays."""
    if "diverging" not in stats:
        return stats
    diverging = stats["diverging"].copy()
    firsts = np.append(0, kept[:-1] + 1)
    axis = diverging.dims.index("draw")
    diverging[{"draw": kept}] = np.logical_or.reduceat(diverging.values, firsts, axis)
    return stats.assign(diverging=diverging)


def _joined(old: xr.Dataset, kept: np.ndarray, new: xr.Dataset) -> xr.Dataset:
    """The old draws that are `kept`, and then the new ones."""
    parts = [old.isel(draw=_as_slice_if_even(kept)), new]
    both = xr.concat(
        parts, "draw", data_vars="all", coords="minimal", join="exact", compat="override"
    )
    both.attrs = dict(old.attrs)
    if "sampling_time" in new.attrs:
        both.attrs["sampling_time"] += new.attrs["sampling_time"]
    return both.assign_coords(draw=np.arange(both.sizes["draw"]))


def _as_slice_if_even(positions: np.ndarray) -> slice | np.ndarray:
    """A slice selects without a copy, which matters when the draws fill the memory."""
    gaps = np.unique(np.diff(positions))
    return slice(positions[0], positions[-1] + 1, gaps[0]) if len(gaps) == 1 else positions


def _require_enough_draws(run: Run) -> None:
    """Refuse a run that would use up its time, since no thinning could make it pass."""
    chains = chains_and_cores(run.options)["chains"]
    least = fewest_draws(chains)
    if run.draws < least:
        raise ValueError(
            f'With thin="auto", `draws` must be at least {least} for {chains} chains, not '
            f"{run.draws}, since the verdict asks for {MIN_ESS} effective draws. Keep more draws, "
            "or give a whole number for `thin`."
        )
