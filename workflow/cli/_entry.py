"""What a model tells the command line about itself.

`multiway --help` loads this file and those of the subjects, so they import nothing slow at the
top. `pmw.datasets` loads on first use.
"""

import keyword
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# A builder's first argument, which is the data, and its keyword arguments.
Arguments = tuple[Any, dict[str, Any]]

READING = "Reading"


@dataclass(frozen=True)
class Option:
    """An option of `multiway fit`. Models that take the same one share the object."""

    name: str  # without the dashes
    type: Any  # str, int or float; bool for a flag; list[str] if it can be repeated
    help: str
    panel: str | None = None  # its heading in --help
    after: str | None = None  # an earlier option that it follows in --help; by default it is last

    @property
    def parameter(self) -> str:
        """Its name as Python allows it."""
        return self.name.replace("-", "_") + "_" * keyword.iskeyword(self.name)


@dataclass(frozen=True)
class Request:
    """The data file and the options that the user gave. Those left out are absent."""

    path: Path
    options: dict[str, Any]  # the model's own
    reading: dict[str, Any]  # how to read the file: the READER_OPTIONS

    def given(self, *names: str) -> dict[str, Any]:
        """Those of the named options that were given."""
        return only(self.options, *names)

    def required(self, name: str, explanation: str) -> Any:
        """The value of an option that the model cannot do without."""
        if name not in self.options:
            raise ValueError(f"This model needs --{name}, {explanation}.")
        return self.options[name]

    def columns(self, name: str, frame: "pd.DataFrame", path: Path | None = None) -> list | None:
        """The columns that an option names, in a table read from `path` or else the data file."""
        from ...datasets.readers import find_columns

        if name not in self.options:
            return None
        return find_columns((path or self.path).name, frame, self.options[name])


@dataclass(frozen=True)
class Entry:
    """One model, as `multiway list`, `fit` and `new` know it."""

    name: str  # of its builder in pmw.models, and of that builder's file
    about: str
    options: Sequence[Option]  # beside those that every model takes
    arguments: Callable[[Request], Arguments]
    thin: int = 1  # the default of --thin, given --draws
    # What `multiway inspect` runs, if `arguments` needs more options than reading does.
    read: Callable[[Request], Any] | None = None

    @property
    def flags(self) -> list[str]:
        return [f"--{option.name}" for option in self.options]


def only(values: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """The items with these names, where they exist."""
    return {name: values[name] for name in names if name in values}


# Models of several subjects take these.
RANK = Option("rank", str, "The number of latent factors; 0:4 or 0,2,4 fits each and compares.")
VALUE = Option("value", str, "The column of the ties' or the cells' values, or none.", READING)

# Every model takes these, and they go to the reader of the data file.
READER_OPTIONS = [
    Option("header", int, "The number of header rows, if the file does not show it.", READING),
    Option(
        "missing",
        list[str],
        "Codes for a missing value, as in -99,-98 or age=-99. Repeatable.",
        READING,
    ),
    Option("part", str, "The sheet, R object, variable or member of a zip file.", READING),
    Option("encoding", str, "Of a text file that is not Unicode.", READING),
    Option("decimal", str, "The decimal mark, if the file does not show it.", READING),
]
