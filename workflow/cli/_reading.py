"""The options about reading files, and the account as the command line shows it."""

import ast
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from ._entry import READING, Option, Request

LAYOUT = Option(
    "layout", str, "edges, matrix or nominations; or for an array, long or wide.", READING
)
ABSENT = Option("absent", float, "The value of a pair or a cell with no row, or nan.", READING)
REPEATS = Option(
    "repeats", str, "To combine repeated rows: count, sum, mean, max, min, first or last.", READING
)
LEVELS = Option("levels", list[str], "COLUMN=A,B,C, an order of levels. Repeatable.", READING)
LABELS = Option("labels", list[str], "A column to keep as it is written. Repeatable.", READING)

# The readers' arguments whose flags have other names, and those whose flags have the same.
_FLAGS = {"sender": "from", "receiver": "to", "dims": "dim", "absent_nodes": "absent-nodes"}
_FLAGS["dyad_absent"] = "dyad-absent"
_FLAGS |= {name: name for name in ("absent", "counts", "decimal", "encoding", "header", "labels")}
_FLAGS |= {name: name for name in ("layer", "layout", "levels", "missing", "nodes", "part")}
_FLAGS |= {name: name for name in ("ranked", "repeats", "structure", "value")}


def file_options(given: dict[str, Any]) -> dict[str, Any]:
    """The options that every reader takes, with each --missing split into its codes."""
    if "missing" not in given:
        return given
    split = [text.rpartition("=") for text in given["missing"]]
    by_column: dict[str, list[str]] = {}
    for column, _, codes in split:
        by_column.setdefault(column, []).extend(code.strip() for code in codes.split(","))
    if "" in by_column and len(by_column) > 1:
        raise ValueError("Give --missing a column every time, as in age=-99, or never.")
    return given | {"missing": by_column.get("", by_column)}


def reader_options(request: Request, *names: str) -> dict[str, Any]:
    """The named options that were given and those about the file, as a reader takes them."""
    options = {name.replace("-", "_"): x for name, x in request.given(*names).items()}
    if "levels" in options:
        if not all("=" in text for text in options["levels"]):
            raise ValueError("--levels needs a column and its levels, as in dose=low,high.")
        split = (text.split("=", 1) for text in options["levels"])
        options["levels"] = {column: levels.split(",") for column, levels in split}
    return options | request.reading


def with_flags(message: str) -> str:
    """A reader's message, with flags in place of its arguments."""

    def flag(found: re.Match[str]) -> str:
        name, written = found.groups()
        if name not in _FLAGS:
            return found[0]
        return " ".join([f"--{_FLAGS[name]}", *_typed_values(name, written)])

    message = re.sub(r"(?<=[Gg]ive )read_network (?=`)|(?<=Tell )read_network", _command, message)
    return re.sub(r"`(\w+)(?:=([^`]+))?`", flag, message)


def _command(found: re.Match[str]) -> str:
    return "" if found[0].endswith(" ") else "the command"


def _typed_values(name: str, written: str | None) -> list[str]:
    """What follows a flag, for a value as Python writes it."""
    try:
        value = ast.literal_eval(written or "None")
    except (SyntaxError, ValueError):
        return [str(written)]
    if name == "header" and value is not None:
        return [str(int(value))]
    if value is None or value is True:
        return []
    if isinstance(value, dict):
        return [f"{column}={','.join(map(str, codes))}" for column, codes in value.items()]
    if isinstance(value, list):
        return [",".join(map(str, value))]
    return ["none" if value is False else str(value)]


@contextmanager
def naming_flags() -> Iterator[None]:
    """Make the readers' errors name flags, since the user has typed no Python."""
    try:
        yield
    except ValueError as error:
        raise ValueError(with_flags(str(error))) from error


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        line = with_flags(record.getMessage())
        # A builder may repeat a doubt that the command line has raised.
        if record.levelno < logging.WARNING or line not in self.lines:
            self.lines.append(line)


@contextmanager
def shown_account() -> Iterator[list[str]]:
    """Gather the account of all that is read, and print it; after a failure, only its doubts."""
    from ...datasets.readers import DOUBT, LOGGER

    log = logging.getLogger(LOGGER)
    collector = _Collector()
    level = log.level
    log.addHandler(collector)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield collector.lines
    except Exception:
        collector.lines[:] = [line for line in collector.lines if line.startswith(DOUBT)]
        raise
    finally:
        log.removeHandler(collector)
        log.setLevel(level)
        log.propagate = True
        for line in collector.lines:
            typer.echo(line)
