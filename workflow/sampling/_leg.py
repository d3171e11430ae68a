"""A chain's part of one round: it goes on where the last round ended, and watches the clock."""

import time
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from pymc.step_methods.compound import BlockedStep, flatten_steps

from ...custom_steps.graph import Point
from ._replay import Recorded, Store
from ._schedule import Round

# However late it is, a chain makes this many draws in its first round, and as many in tuning.
_FEWEST_DRAWS = 10


class End(NamedTuple):
    """Where a chain stands after a round, and how many draws it made in how many seconds."""

    point: Point
    state: Any
    tuned: int
    made: int
    seconds: float


class LastStats(dict):
    """A draw's statistics, which also carry the chain's `end` out of its process."""

    end: End


class Leg(Recorded):
    """A step that takes each chain from its place in `starts`, if it has one, for `seconds`.

    A step cannot end `pm.sample`, so a chain that is out of time repeats its last draw. Its `End`
    says how many draws are real.
    """

    def __init__(
        self,
        methods: Sequence[BlockedStep],
        plan: Round,
        store: Store,
        names: Collection[str],
        skipped: int,
        starts: Mapping[int, End],
        seconds: float,
    ) -> None:
        super().__init__(methods, plan.thin, store, names, skipped, plan.tune + plan.draws)
        self._plan = plan
        self._starts = starts
        self._seconds = seconds
        self._given = 0
        self._is_interrupted = False

    def _begin(self, rng: Any) -> None:
        super()._begin(rng)
        # After Ctrl-C, pm.sample would go on with the other chains of this process.
        self._is_interrupted |= 0 < self._given < self._total
        self._given = 0
        self._tuned = 0
        self._made = 0

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        if self._is_interrupted:
            raise KeyboardInterrupt
        is_first = self._given == 0
        is_tuning = self._given < self._plan.tune
        self._given += 1
        if is_first:
            self._began = time.monotonic()
            point = self._resumed(point)
        if is_first or self.is_replaying or self._has_time(is_tuning):
            point, self._stats = super().step(point)
            self._tuned += is_tuning
            self._made += not is_tuning
        else:
            # A run with more time can go on from here, but not from any later draw.
            self.stop_recording(point)
        if is_first:
            # The first sweep may have compiled the kernels, which is no reason to sample less.
            self._timed_from = time.monotonic()
        stats = [dict(own) for own in self._stats]
        if self._given == self._total:
            stats[0] = self._with_end(stats[0], point)
        return point, stats

    def _resumed(self, point: Point) -> Point:
        start = self._starts.get(self._chain)
        if start is None:
            return point
        self.sampling_state = start.state
        if self._plan.tune:
            self.reset_tuning()
            for method in flatten_steps(self):
                if hasattr(method, "tune"):
                    method.tune = True
        return {name: value.copy() for name, value in start.point.items()}

    def _has_time(self, is_tuning: bool) -> bool:
        """Whether to make another draw. Tuning may take half of the time."""
        count = self._tuned if is_tuning else self._made
        if not self._starts and count < _FEWEST_DRAWS:
            return True
        share = 0.5 if is_tuning else 1.0
        return time.monotonic() - self._timed_from < share * self._seconds

    def _with_end(self, stats: dict[str, Any], point: Point) -> LastStats:
        last = LastStats(stats)
        last_point = {name: value.copy() for name, value in point.items()}
        seconds = time.monotonic() - self._began
        last.end = End(last_point, self.sampling_state, self._tuned, self._made, seconds)
        return last
