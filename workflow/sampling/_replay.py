"""Chains that record their draws, and give them again: for checkpoints and for other machines.

`pm.sample` sees the same stream of draws either way, so its result does not change.
"""

import hashlib
import json
import pickle
import time
from collections import deque
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from pymc.step_methods.compound import BlockedStep

from ...custom_steps.core import Thinned
from ...custom_steps.graph import Point
from .._files import replacing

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


class Checkpoint:
    """A folder with a file for each stretch. They are pickles, for this run on this machine."""

    def __init__(self, folder: Path, seconds: float) -> None:
        self.folder = folder
        self.seconds = seconds
        self._about = folder / "run.json"
        if (
            folder.exists()
            and not self._about.is_file()
            and (not folder.is_dir() or any(folder.iterdir()))
        ):
            raise ValueError(
                f"`checkpoint` must be a new or empty folder, or an earlier checkpoint, not "
                f"{str(folder)!r}."
            )

    def seed(self) -> int | None:
        """The seed of the run that the folder holds, or None if it holds none."""
        return json.loads(self._about.read_text())["seed"] if self._about.is_file() else None

    def open(self, seed: int, run: dict[str, Any]) -> None:
        """Start the checkpoint, or refuse one that another run left.

        `run` names everything besides the seed that decides the draws.
        """
        about = {"seed": seed} | {
            name: hashlib.sha256(repr(x).encode()).hexdigest() for name, x in run.items()
        }
        if self._about.is_file():
            earlier = json.loads(self._about.read_text())
            if changed := [name for name in about if earlier.get(name) != about[name]]:
                raise ValueError(
                    f"The checkpoint in {str(self.folder)!r} is of a run with another "
                    f"{', '.join(changed)}. "
                    "Repeat that run, or delete the folder."
                )
        self.folder.mkdir(parents=True, exist_ok=True)
        with replacing(self._about) as unfinished:
            unfinished.write_text(json.dumps(about))

    def count(self, chain: int) -> int:
        return len(list(self.folder.glob(f"chain{chain}-*.pickle")))

    def read(self, chain: int, number: int) -> Stretch:
        return pickle.loads((self.folder / f"chain{chain}-{number}.pickle").read_bytes())

    def write(self, chain: int, stretch: Stretch) -> None:
        with replacing(self.folder / f"chain{chain}-{self.count(chain)}.pickle") as unfinished:
            unfinished.write_bytes(pickle.dumps(stretch))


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
        """Reset the state for a new chain, whose number is the last spawn key of its generator."""
        self._chain = rng.bit_generator.seed_seq.spawn_key[-1]
        self._done = 0
        self._size = 0
        self._unread = deque(range(self._store.count(self._chain)))
        self._old: deque = deque()
        self._new: list = []
        self._last: Stretch | None = None
        self._written = time.monotonic()

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        if self._unread and not self._done:
            # Restore the state now, since pm.sample may end the tuning during the replay.
            self._last = self._store.read(self._chain, self._unread[-1])
            self.sampling_state = self._last.state
        self._done += 1
        if not self._old and self._unread:
            self._old = deque(self._store.read(self._chain, self._unread.popleft()).draws)
        if self._old and self._last is not None:
            values, stats = self._old.popleft()
            return self._last.point | values, stats

        point, stats = super().step(point)
        kept = self._names if self._done > self._skipped else ()
        values = {name: point[name].copy() for name in kept}
        self._new.append((values, [dict(own) for own in stats]))
        self._size += sum(x.nbytes for x in values.values())
        is_due = time.monotonic() - self._written >= self._store.seconds or self._size > _MOST_BYTES
        if is_due or self._done == self._total:
            last_point = {name: value.copy() for name, value in point.items()}
            self._store.write(self._chain, Stretch(self._new, last_point, self.sampling_state))
            self._new = []
            self._size = 0
            self._written = time.monotonic()
        return point, stats
