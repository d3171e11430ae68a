"""From the files and options of `multiway fit` to a model."""

import inspect
import runpy
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pymc_multiway as pmw

from ._entry import Arguments, Entry, Request
from ._reading import file_options, naming_flags, shown_account
from .entries import ZOO, find_entry

if TYPE_CHECKING:
    import pymc as pm

# The module name under which a user's file runs.
_USER_MODULE = "user_model"


def build_model(
    source: str, path: Path | None, options: dict[str, Any], reading: dict[str, Any]
) -> "tuple[pm.Model, int]":
    """The model that `source` names or, as a .py file, defines; and its usual thinning.

    It prints the account of all that it reads, and leaves that on the model for the report.
    """
    from ...datasets.readers import ACCOUNT

    with shown_account() as lines:
        model, thin = _build(source, path, options, reading)
    if lines:
        setattr(model, ACCOUNT, "\n".join(lines))
    return model, thin


def _build(
    source: str, path: Path | None, options: dict[str, Any], reading: dict[str, Any]
) -> "tuple[pm.Model, int]":
    if source.endswith(".py"):
        return _build_from_file(source, path, options, reading)
    entry = find_entry(source)
    data, keywords = _arguments(entry, path, options, reading)
    builder = getattr(pmw.models, entry.name)
    return builder(data, **keywords), entry.thin


def _arguments(
    entry: Entry, path: Path | None, options: dict[str, Any], reading: dict[str, Any]
) -> Arguments:
    with naming_flags():
        return entry.arguments(checked_request(entry, path, options, reading))


def checked_request(
    entry: Entry, path: Path | None, options: dict[str, Any], reading: dict[str, Any]
) -> Request:
    """The user's request, if it has a file and only options that the model takes."""
    for name in options:
        if f"--{name}" not in entry.flags:
            known = ", ".join(entry.flags)
            raise ValueError(f"{entry.name} does not take --{name}. It takes {known}.")
    if path is None:
        raise ValueError(f"Name a data file, as in: multiway fit {entry.name} data.csv")
    return Request(path, options, file_options(reading))


def _build_from_file(
    source: str, path: Path | None, options: dict[str, Any], reading: dict[str, Any]
) -> "tuple[pm.Model, int]":
    if not Path(source).is_file():
        raise ValueError(f"There is no file {source!r}.")
    defined = runpy.run_path(source, run_name=_USER_MODULE)
    copied = _copied_entry(defined)
    if copied is not None and path is not None:
        data, keywords = _arguments(copied, path, options, reading)
        _require_taken(source, defined[copied.name], keywords)
        return defined[copied.name](data, **keywords), copied.thin

    if options:
        first = next(iter(options))
        raise ValueError(f"--{first} needs a data file, and a model from `multiway new`.")
    build = defined.get("build")
    if callable(build):
        model = build() if path is None else build(path)
        return model, 1 if copied is None else copied.thin
    if "model" not in defined or path is not None:
        raise ValueError(
            f"{source} must define `model`, or a function `build` that takes any data file and "
            "returns one."
        )
    return defined["model"], 1


def _require_taken(source: str, builder: Any, keywords: dict[str, Any]) -> None:
    """A copy from an earlier version may lack an argument that the data call for."""
    try:
        inspect.signature(builder).bind(None, **keywords)
    except TypeError as error:
        raise ValueError(
            f"The builder in {source} cannot take these data ({error}). `multiway new` writes a "
            "copy that can."
        ) from None


def _copied_entry(defined: dict[str, Any]) -> Entry | None:
    """The model whose builder a file defines itself, as a copy from `multiway new` does."""
    for name, entry in ZOO.items():
        if getattr(defined.get(name), "__module__", None) == _USER_MODULE:
            return entry
    return None
