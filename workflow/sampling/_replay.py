"""Chains that record their draws, and give them again: for checkpoints and for other machines.

`pm.sample` sees the same stream of draws either way, so its result does not change.
"""

import time
from collections import deque
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from pymc.step_methods.compound import BlockedStep, flatten_steps

from ...custom_steps.core import Thinned
from ...custom_steps.graph import Point
from .. import _compat

_MOST_BYTES = 100_000_000


class Stretch(NamedTuple):
    """Consecutive draws of a chain, and all that it takes to go on after them."""

    draws: list[tuple[Point, list[dict[str, Any]]]]
    point: Point
    state: Any


class Store(Protocol):
    """Where each chain's stretches are kept. A running chain writes one every `seconds`."""

    seconds: float

    def count(self, chain: int) -> int: ...
    def read(self, chain: int, number: int) -> Stretch: ...
    def write(self, chain: int, stretch: Stretch) -> None: ...


class InMemory:
    """A store that holds its stretches in lists, so it can be sent between machines."""

    seconds = np.inf

    def __init__(self) -> None:
        self.chains: dict[int, list[Stretch]] = {}

    def count(self, chain: int) -> int:
        return len(self.chains.get(chain, []))

    def read(self, chain: int, number: int) -> Stretch:
        return self.chains[chain][number]

    def write(self, chain: int, stretch: Stretch) -> None:
        self.chains.setdefault(chain, []).append(stretch)


class Recorded(Thinned):
    """A step that first replays the store's draws of a chain, and then samples and stores more.

    Only the values in `names` are kept, and none of the first `skipped` draws.
    """

    def __init__(
        self,
        methods: Sequence[BlockedStep],
        sweeps: int,
        store: Store,
        names: Collection[str],
        skipped: int,
        total: int,
    ) -> None:
        super().__init__(methods, sweeps)
        self._store = store
        self._names = names
        self._skipped = skipped
        self._total = total
        # pm.sample gives a lone step the chain's own generator, and each of several a child of it.
        self._is_alone = len(methods) == sweeps == 1

    def set_rng(self, rng: np.random.Generator) -> None:
        self._begin(rng)
        receiver: Any = self.methods[0] if self._is_alone else super()
        receiver.set_rng(rng)

    def setup_chain(self, rng: np.random.Generator, tune: int, draws: int) -> None:
        self._begin(rng)
        receiver: Any = self.methods[0] if self._is_alone else super()
        receiver.setup_chain(rng, tune, draws)

    def _begin(self, rng: Any) -> None:
        """Reset the state for a new chain."""
        self._chain = _compat.chain_number(rng)
        self._done = 0
        self._size = 0
        self._unread = deque(range(self._store.count(self._chain)))
        self._old: deque = deque()
        self._new: list = []
        self._last: Stretch | None = None
        self._written = time.monotonic()
        self._is_recording = True

    @property
    def is_replaying(self) -> bool:
        return bool(self._old or self._unread)

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        if self._unread and not self._done:
            # Restore the state now, since pm.sample may end the tuning during the replay.
            self._last = self._store.read(self._chain, self._unread[-1])
            self.sampling_state = self._last.state
            self._renew_unsaved_generators()
        self._done += 1
        if not self._old and self._unread:
            self._old = deque(self._store.read(self._chain, self._unread.popleft()).draws)
        if self._old and self._last is not None:
            values, stats = self._old.popleft()
            return self._last.point | values, stats

        point, stats = super().step(point)
        if self._is_recording:
            self._record(point, stats)
        return point, stats

    def _renew_unsaved_generators(self) -> None:
        """A user's step whose state lacks its generator would repeat the chain's first draws."""
        for step in flatten_steps(self):
            if hasattr(step, "rng") and not hasattr(step.sampling_state, "rng"):
                step.rng = step.rng.spawn(len(self._unread))[-1]

    def stop_recording(self, point: Point) -> None:
        """Store the draws that led to this point, and no later one of this chain."""
        if self._new:
            self._write(point)
        self._is_recording = False

    def _record(self, point: Point, stats: list[dict[str, Any]]) -> None:
        kept = self._names if self._done > self._skipped else ()
        values = {name: point[name].copy() for name in kept}
        self._new.append((values, [dict(own) for own in stats]))
        self._size += sum(x.nbytes for x in values.values())
        is_due = time.monotonic() - self._written >= self._store.seconds or self._size > _MOST_BYTES
        if is_due or self._done == self._total:
            self._write(point)

    def _write(self, point: Point) -> None:
        last_point = {name: value.copy() for name, value in point.items()}
        self._store.write(self._chain, Stretch(self._new, last_point, self.sampling_state))
        self._new = []
        self._size = 0
        self._written = time.monotonic()
