"""Choosing the fast steps that are valid for a model."""

import inspect
import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from pymc.step_methods.compound import BlockedStep
from pytensor.graph.basic import Variable

from ..graph import ModelGraph, Point, distribution_name
from ._checked_step import CheckedStep
from ._choice import Choice

_log = logging.getLogger("pymc_multiway")

# Extends a choice by the library's own classes.
Strategy = Callable[[Choice, Sequence[type[CheckedStep]]], Choice]


def assign_steps(
    graph: ModelGraph,
    sweep: Sequence[type[CheckedStep]],
    strategy: Strategy,
    without: type | Iterable[type],
    given: Sequence[BlockedStep],
    extra: type | Iterable[type],
) -> list[CheckedStep]:
    """The valid steps among `sweep` and `extra`, in that order. `extra` has the first choice."""
    own = list(dict.fromkeys(_users_classes(extra)))
    excluded = _excluded_classes(without, [*sweep, *own])
    taken = {value for step in given for value in step.vars}
    choose = partial(_choose, graph, sweep, strategy, own, taken)
    choice = choose(excluded)
    covered = choice.covered()
    for rv, value in zip(graph.model.free_RVs, graph.model.value_vars, strict=True):
        if value not in covered:
            _log_fallback(rv, value, choice)
    for step in choice.steps:
        step._to_switch_off = partial(_to_switch_off, choose, excluded)
        # PyMC knows only the model's own variables, and samples any that no step lists.
        origins = dict.fromkeys(map(step.graph.origin, step.vars))
        step.vars = [value for value in origins if value in covered]
    # The library's steps run first, since they bring a start inside the set that the data allow.
    steps = sorted(choice.steps, key=lambda step: type(step) not in sweep)
    _compile(steps)
    return steps


def _log_fallback(rv: Variable, value: Variable, choice: Choice) -> None:
    reason = choice.reasons.get(
        value, f"none fits this {distribution_name(rv)} variable in this place"
    )
    for step in choice.steps:
        values = step.graph.model.rvs_to_values
        if any(step.graph.origin(values[x]) is value for x in step.variables):
            _log.info("%s gets one of PyMC's samplers as well as %r: %s.", rv.name, step, reason)
            return
    _log.warning("%s is left to PyMC's samplers, with no fast step: %s.", rv.name, reason)


def _choose(
    graph: ModelGraph,
    sweep: Sequence[type[CheckedStep]],
    strategy: Strategy,
    own: Sequence[type[CheckedStep]],
    taken: set[Variable | None],
    excluded: Sequence[type],
) -> Choice:
    """The valid steps for the values that are not `taken`."""
    start = Choice(graph, excluded, taken).extended(graph, own, are_users=True)
    return strategy(start, [method for method in sweep if method not in own])


def _to_switch_off(
    choose: Callable[[list[type]], Choice], excluded: list[type], point: Point
) -> list[type]:
    """The `without` under which no step is wrong at the point, nor any that takes one's place."""
    while wrong := [type(x) for x in choose(excluded).steps if x._mismatch(point) is not None]:
        excluded = [*excluded, *wrong]
    return excluded


def _as_list(classes: Any) -> list:
    is_several = isinstance(classes, Iterable) and not isinstance(classes, str)
    return list(classes) if is_several else [classes]


def _users_classes(extra: type | Iterable[type]) -> list[type[CheckedStep]]:
    classes = _as_list(extra)
    for method in classes:
        if not (isinstance(method, type) and issubclass(method, CheckedStep)):
            raise ValueError(
                f"`extra_steps` takes subclasses of pmw.custom_steps.CheckedStep, not {method!r}. "
                "Give a step that is already built as `step`."
            )
        if inspect.isabstract(method):
            lacking = ", ".join(sorted(method.__abstractmethods__))
            raise ValueError(f"{method.__name__} in `extra_steps` must define {lacking}.")
    return classes


def _excluded_classes(without: type | Iterable[type], known: Sequence[type]) -> list[type]:
    classes = _as_list(without)
    for method in classes:
        if method not in known:
            raise ValueError(
                f"`without` takes classes from pymc_multiway.custom_steps, not {method!r}. "
                f"They are {', '.join(x.__name__ for x in known)}."
            )
    return classes


def _compile(steps: list[CheckedStep]) -> None:
    """Run each step once, so that forked chains inherit its machine code."""
    for step in steps:
        step.set_rng(np.random.default_rng())
        # The result is dropped, and PyMC's start may be degenerate for a step that runs late.
        with np.errstate(all="ignore"):
            step.step(step.start())
        step.start_chain()
