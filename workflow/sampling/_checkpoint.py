"""The folder in which chains keep their progress, and which of its files can be trusted."""

import hashlib
import json
import logging
import pickle
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .._files import LOCK, locked, write_bytes
from ._digest import digest
from ._replay import Stretch

_log = logging.getLogger("pymc_multiway")

_ABOUT = "run.json"
_STRETCH = re.compile(r"(round\d+-)?chain(\d+)-(\d+)\.pickle")
_UNFINISHED = re.compile(rf"\.({_ABOUT}|{_STRETCH.pattern})\.\w+")
# How much a chain holds back in memory while the disk is full.
_MOST_WAITING_BYTES = 200_000_000


class _File(NamedTuple):
    """A stretch's file: a line with the checksum of the rest, a line of JSON, and a pickle."""

    checksum: str
    about: dict[str, Any]
    # The checksum of the stretch before this one, or the round and the chain for the first.
    follows: str
    pickled: bytes


@dataclass
class _End:
    """Where a chain's next stretch goes."""

    count: int
    checksum: str
    waiting: deque[tuple[Path, bytes]] = field(default_factory=deque)
    is_abandoned: bool = False


class Checkpoint:
    """A folder with a file for each stretch. They are pickles, for this run on this machine.

    A chain is replayed only as far as its stretches are whole and each follows the one before.
    It samples the rest again, which gives the same draws. Every stretch repeats what run.json
    says, so that file can be lost too. A run that goes on in rounds has chains for each round.
    """

    def __init__(self, folder: Path, seconds: float) -> None:
        self.folder = folder
        self.seconds = seconds
        self._about: dict[str, Any] = {}
        self._ends: dict[int, _End] = {}
        # What the names of the current round's files begin with.
        self._prefix = ""

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep every other run out of the folder."""
        if not self._is_ours():
            raise ValueError(
                f"`checkpoint` must be a new or empty folder, or an earlier checkpoint, not "
                f"{str(self.folder)!r}."
            )
        with locked(self.folder):
            yield

    def delete(self) -> None:
        """Remove the checkpoint's files, and the folder unless it holds something else."""
        if not self.folder.is_dir():
            return
        with self.held():
            for path in self._files(_UNFINISHED) + self._files(_STRETCH):
                path.unlink()
            (self.folder / _ABOUT).unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()

    def seed(self) -> int | None:
        """The seed of the run that the folder holds, or None if it holds none."""
        return (self._earlier() or {}).get("seed")

    def open(self, seed: int, run: dict[str, Any]) -> None:
        """Start the checkpoint, or refuse one that another run left.

        `run` names everything besides the seed that decides the draws.
        """
        about = {"seed": int(seed)} | {name: digest(x) for name, x in run.items()}
        earlier = self._earlier() or about
        if changed := [name for name in about if earlier.get(name) != about[name]]:
            raise ValueError(
                f"The checkpoint in {str(self.folder)!r} is of a run with another "
                f"{', '.join(changed)}. "
                "Repeat that run, or delete the folder."
            )
        self._about = about
        self._drop_unusable()
        text = json.dumps(about | {"checksum": digest(about)})
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_bytes(self.folder / _ABOUT, text.encode())
        except OSError as error:
            _log.warning("%s Sampling goes on.", error)

    def begin_round(self, number: int) -> None:
        """From now on, read and write the stretches of this round. The first is round 0."""
        self._prefix = f"round{number}-" if number else ""
        self._ends = {}
        self._drop_unusable()

    def count(self, chain: int) -> int:
        """How many of the chain's stretches can be replayed. The next is written after them."""
        end = self._ends[chain] = _End(0, f"{self._prefix}{chain}")
        while file := _read(self._path(chain, end.count)):
            if file.about != self._about or file.follows != end.checksum:
                break
            end.count += 1
            end.checksum = file.checksum
        return end.count

    def read(self, chain: int, number: int) -> Stretch:
        path = self._path(chain, number)
        if (file := _read(path)) is None:
            raise OSError(f"{str(path)!r} was damaged during the run. Repeat the call.")
        return pickle.loads(file.pickled)

    def write(self, chain: int, stretch: Stretch) -> None:
        """Add a stretch. If it cannot be written, it waits for the next, and the run goes on."""
        if chain not in self._ends:
            self.count(chain)
        end = self._ends[chain]
        if end.is_abandoned:
            return
        body = json.dumps([self._about, end.checksum]).encode() + b"\n" + pickle.dumps(stretch)
        end.checksum = hashlib.sha256(body).hexdigest()
        was_failing = bool(end.waiting)
        end.waiting.append((self._path(chain, end.count), end.checksum.encode() + b"\n" + body))
        end.count += 1
        try:
            while end.waiting:
                write_bytes(*end.waiting[0])
                end.waiting.popleft()
        except OSError as error:
            if not was_failing:
                _log.warning("%s Chain %d goes on, but its checkpoint lags behind.", error, chain)
            if sum(len(content) for _, content in end.waiting) > _MOST_WAITING_BYTES:
                _log.warning("Chain %d writes no more checkpoints in this run.", chain)
                end.waiting.clear()
                end.is_abandoned = True

    def _path(self, chain: int, number: int) -> Path:
        return self.folder / f"{self._prefix}chain{chain}-{number}.pickle"

    def _files(self, pattern: re.Pattern[str]) -> list[Path]:
        return sorted(path for path in self.folder.glob("*") if pattern.fullmatch(path.name))

    def _is_ours(self) -> bool:
        """Whether the folder is new, empty or a checkpoint, however damaged."""
        if not self.folder.is_dir():
            return not self.folder.exists()
        if self._earlier() is not None:
            return True
        stretches = self._files(_STRETCH)
        own = {self.folder / _ABOUT, self.folder / LOCK, *stretches, *self._files(_UNFINISHED)}
        # Another program may have a run.json too.
        stated = _read_json(self.folder / _ABOUT)
        is_foreign = bool(stated) and "checksum" not in stated and not stretches
        return own.issuperset(self.folder.iterdir()) and not is_foreign

    def _earlier(self) -> dict[str, Any] | None:
        """What describes the run in the folder, from run.json or else from any whole stretch."""
        stated = _read_json(self.folder / _ABOUT)
        checksum = stated.pop("checksum", None)
        # Release 0.1 wrote no checksum.
        is_old = checksum is None and "set of steps" in stated
        if is_old or checksum == digest(stated):
            return stated
        files = filter(None, map(_read, self._files(_STRETCH)))
        return next((file.about for file in files), None)

    def _drop_unusable(self) -> None:
        """Delete half-written files, and each chain's stretches from the first bad one on."""
        unusable = self._files(_UNFINISHED)
        chains: dict[int, set[Path]] = {}
        for path in self.folder.glob("*"):
            match = _STRETCH.fullmatch(path.name)
            if match and (match[1] or "") == self._prefix:
                chains.setdefault(int(match[2]), set()).add(path)
        for chain, paths in sorted(chains.items()):
            count = self.count(chain)
            if rest := paths - {self._path(chain, number) for number in range(count)}:
                unusable += rest
                _log.warning(
                    "%r is missing or damaged, so chain %d samples again from there. "
                    "Its draws will be the same.",
                    str(self._path(chain, count)),
                    chain,
                )
        for path in unusable:
            with suppress(OSError):
                path.unlink()


def _read(path: Path) -> _File | None:
    """A stretch's file, or None if it is missing or damaged."""
    try:
        checksum, _, body = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    if checksum != hashlib.sha256(body).hexdigest().encode():
        return None
    header, _, pickled = body.partition(b"\n")
    about, follows = json.loads(header)
    return _File(checksum.decode(), about, follows, pickled)


def _read_json(path: Path) -> dict[str, Any]:
    """The file's entries, or none if it is missing or holds something else."""
    try:
        entries = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return entries if isinstance(entries, dict) else {}
