"""What `multiway inspect` does. It never imports PyMC."""

from pathlib import Path
from typing import Any

import typer

from ._entry import Entry, only
from ._inputs import checked_request
from ._reading import file_options, naming_flags, shown_account
from .entries import ZOO, find_entry

# The model as which each kind of data is read, if none is named.
_USUAL_MODELS = {"network": "ame", "array": "multilinear", "table": "array_anova"}


def inspect_file(
    path: Path, model: str | None, options: dict[str, Any], reading: dict[str, Any]
) -> None:
    """Read a file as `multiway fit` would, and print the account."""
    with shown_account(), naming_flags():
        entry = find_entry(model) if model else _likely_entry(path, options, reading)
        (entry.read or entry.arguments)(checked_request(entry, path, options, reading))
    if model is None:
        typer.echo(f"This is how {entry.name} reads it. For another model, give --model.")


def _likely_entry(path: Path, options: dict[str, Any], reading: dict[str, Any]) -> Entry:
    """A model that takes all the options given, and if it can be, one for such data."""
    from ...datasets.readers import likely_kind

    kind = likely_kind(path, **only(file_options(reading), "part", "encoding", "header"))
    usual = [ZOO[name] for name in (_USUAL_MODELS[kind], *_USUAL_MODELS.values())]
    if options.get("layout") in ("long", "wide"):
        usual.insert(0, ZOO[_USUAL_MODELS["array"]])
    elif "layout" in options:
        usual.insert(0, ZOO[_USUAL_MODELS["network"]])
    flags = {f"--{name}" for name in options}
    return next((x for x in [*usual, *ZOO.values()] if flags <= set(x.flags)), usual[0])
