"""The options of `multiway fit` and `inspect`, assembled from the models' entries."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

import typer

from ._entry import READER_OPTIONS, READING, Entry, Option


def takes_options_of(entries: Iterable[Entry]) -> Callable[[Any], Any]:
    """A decorator that makes Typer pass the entries' options to a command's `**options`.

    In --help they come before the command's keyword-only parameters.
    """
    added = [_parameter(option) for option in _in_help_order(entries)]

    def decorate(command: Any) -> Any:
        signature = inspect.signature(command)
        own = signature.parameters.values()
        before = [x for x in own if x.kind is x.POSITIONAL_OR_KEYWORD]
        after = [x for x in own if x.kind is x.KEYWORD_ONLY]
        command.__signature__ = signature.replace(parameters=[*before, *added, *after])
        return command

    return decorate


def given_options(
    context: typer.Context, options: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Of a command's `**options`, the typed ones by flag: the model's own, and the readers'."""
    # The context has the options in the order typed, so that an error names the first wrong one.
    given = {
        name.rstrip("_").replace("_", "-"): value
        for name, value in context.params.items()
        if name in options and _is_given(value)
    }
    reading = {x.name: given.pop(x.name) for x in READER_OPTIONS if x.name in given}
    return given, reading


def _is_given(value: Any) -> bool:
    """Whether an option was typed. A 0 was, though it equals False."""
    return value is not None and value is not False and value not in ((), [])


def _in_help_order(entries: Iterable[Entry]) -> list[Option]:
    """Each option once, in the order of first use, but with those about reading files first."""
    used = [option for entry in entries for option in entry.options]
    ordered: list[Option] = []
    for option in dict.fromkeys([*used, *READER_OPTIONS]):
        names = [earlier.name for earlier in ordered]
        place = len(names) if option.after is None else names.index(option.after) + 1
        ordered.insert(place, option)
    return sorted(ordered, key=lambda option: option.panel != READING)


def _parameter(option: Option) -> inspect.Parameter:
    """The parameter from which Typer makes the option. It is None, or False, unless given."""
    is_flag = option.type is bool
    declaration = typer.Option(
        f"--{option.name}", help=option.help, rich_help_panel=option.panel, show_default=False
    )
    value_type = bool if is_flag else option.type | None
    return inspect.Parameter(
        option.parameter,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if is_flag else None,
        annotation=Annotated[value_type, declaration],
    )
