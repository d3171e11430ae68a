"""The account of how data were understood, which goes with them to the model and the report."""

import logging
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

ACCOUNT = "reading"  # its key in the `attrs` of a frame or an array, and its name on a model
DOUBT = "Warning: "
LOGGER = "pymc_multiway.reading"

_log = logging.getLogger(LOGGER)
_Holder = TypeVar("_Holder")


@dataclass
class Account:
    """Sentences that say what was understood. One that begins with `DOUBT` asks for a check."""

    lines: list[str] = field(default_factory=list)
    told: int = 0  # how many of the lines the user has seen

    @classmethod
    def carried_by(cls, *data: Any) -> "Account":
        """The accounts that readers left on these data, or on the members of a dict or list."""
        members: list[Any] = []
        for one in data:
            if isinstance(one, Mapping):
                members += one.values()
            else:
                members += one if isinstance(one, list | tuple) else [one]
        texts = dict.fromkeys(str(noted(member, ACCOUNT) or "") for member in members)
        lines = [line for text in texts for line in text.splitlines()]
        return cls(lines, told=len(lines))

    def say(self, sentence: str) -> None:
        """Add a fact, unless it has been said."""
        sentence = " ".join(sentence.splitlines())
        if sentence not in self.lines:
            self.lines.append(sentence)

    def doubt(self, sentence: str) -> None:
        """Add a guess that may well be wrong. It names the option that overrides it."""
        self.say(DOUBT + sentence)

    def describe(self, data: str) -> None:
        """Say what a model was given, unless the data are still as a reader described them."""
        if f"Read {data}." not in self.lines:
            self.say(f"The model has {data}.")

    def tell(self, only_doubts: bool = False) -> None:
        """Show the new lines. Where logging has been set up, its settings decide."""
        is_set_up = _log.hasHandlers() or _log.level or logging.getLogger("pymc_multiway").level
        for line in self.lines[self.told :]:
            if line.startswith(DOUBT):
                _log.warning("%s", line)
            elif is_set_up and not only_doubts:
                _log.info("%s", line)
            elif not only_doubts:
                print(line, file=sys.stderr)
        self.told = len(self.lines)

    def attached_to(self, holder: _Holder) -> _Holder:
        """Show the account, and leave it on a frame, an array or a model, which is returned."""
        self.tell()
        attrs = getattr(holder, "attrs", None)
        if isinstance(attrs, dict):
            attrs[ACCOUNT] = "\n".join(self.lines)
        else:
            setattr(holder, ACCOUNT, "\n".join(self.lines))
        return holder


def noted(data: Any, key: str) -> Any:
    """What a reader noted under `key` in the `attrs` of a frame or an array, or None."""
    attrs = getattr(data, "attrs", None)
    return attrs.get(key) if isinstance(attrs, dict) else None


def some(items: Iterable[Any], most: int = 5) -> str:
    """The first few items, and how many more there are, for a message."""
    items = list(items)
    shown = [item.item() if isinstance(item, np.generic) else item for item in items[:most]]
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(repr, shown)) + more


def in_order(levels: Iterable[Any]) -> str:
    """Levels for a message about their order, which shows both ends of a long list."""
    words = list(map(str, levels))
    return ", ".join(words if len(words) <= 7 else [*words[:4], "...", *words[-2:]])


def counted(count: int | np.integer, noun: str) -> str:
    """A count with its noun, as in "1 tie" and "2,000 ties"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
