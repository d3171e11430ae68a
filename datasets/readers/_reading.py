"""One act of reading: what the user said about a file, and the account that comes of it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from ._account import Account

FilePath = str | os.PathLike[str]
Column = str | int  # a name, or a position from 0


@dataclass
class Reading:
    """The options that every reader takes. None leaves a choice to the file."""

    name: str  # of the file, for messages
    part: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    header: int | None = None  # the number of header rows
    missing: Any = None  # a code, a list of them, or a dict of either by column
    account: Account = field(default_factory=Account)

    def __post_init__(self) -> None:
        if self.decimal not in (".", ",", None):
            raise ValueError(f"`decimal` must be '.' or ',', not {self.decimal!r}.")
        if self.header is not None and not (isinstance(self.header, Integral) and self.header >= 0):
            raise ValueError(f"`header` must be the number of header rows, not {self.header!r}.")

    def missing_codes(self, column: str | None = None) -> list:
        """The codes that the user declared missing in this column."""
        codes = self.missing
        if isinstance(codes, Mapping):
            by_name = {str(name).casefold(): own for name, own in codes.items()}
            codes = by_name.get(str(column).casefold())
        if codes is None:
            return []
        return list(codes) if pd.api.types.is_list_like(codes) else [codes]

    def choose_part(self, parts: Sequence[str], kind: str) -> str:
        """The sheet, object or variable that was asked for, or else the file's only one."""
        if not parts:
            raise ValueError(f"{self.name} holds no data.")
        if self.part is None and len(parts) == 1:
            return parts[0]
        if self.part is None or self.part not in parts:
            raise ValueError(
                f"{self.name} has the {kind} {', '.join(parts)}. Name one of them as `part`."
            )
        self.account.say(f"Of the {kind} in {self.name}, {self.part!r} is read.")
        return self.part


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


@contextmanager
def reading_of(source: Any, **options: Any) -> Iterator[Reading]:
    """Begin to read a file or an object. If that fails, the doubts so far may explain why."""
    name = Path(source).name if is_path(source) else f"The {type(source).__name__}"
    reading = Reading(name, **options)
    try:
        yield reading
    except ValueError:
        reading.account.tell(only_doubts=True)
        raise


def require_choice(option: str, value: Any, choices: Sequence[str]) -> None:
    """Refuse an option that was given, and is none of its choices."""
    if value is not None and value not in choices:
        listed = ", ".join(map(repr, choices[:-1]))
        raise ValueError(f"`{option}` must be {listed} or {choices[-1]!r}, not {value!r}.")
