"""Choosing the fast steps that are valid for a model."""

import inspect
import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from pymc.step_methods.compound import BlockedStep
from pytensor.graph.basic import Variable

from ..graph import ModelGraph, Point, StepDoesNotApply, distribution_name
from ._checked_step import CheckedStep

_log = logging.getLogger("pymc_multiway")

_Choice = tuple[list[CheckedStep], dict[Variable, str]]


def assign_steps(
    graph: ModelGraph,
    sweep: Sequence[type[CheckedStep]],
    without: type | Iterable[type],
    given: Sequence[BlockedStep],
    extra: type | Iterable[type],
) -> list[CheckedStep]:
    """The valid steps among `sweep` and `extra`, in that order. `extra` has the first choice."""
    own = _users_classes(extra)
    excluded = _excluded_classes(without, [*sweep, *own])
    model = graph.model
    taken = {model.values_to_rvs.get(value) for step in given for value in step.vars}
    choose = partial(_choose, graph, sweep, own, taken)
    steps, reasons = choose(excluded)
    updated = taken | {model.values_to_rvs[value] for step in steps for value in step.vars}
    for rv in model.free_RVs:
        if rv not in updated:
            reason = reasons.get(
                rv, f"none fits this {distribution_name(rv)} variable in this place"
            )
            _log.warning("%s is left to PyMC's samplers, with no fast step: %s.", rv.name, reason)
    for step in steps:
        step._to_switch_off = partial(_to_switch_off, choose, excluded)
    # The library's steps run first, since they bring a start inside the set that the data allow.
    steps.sort(key=lambda step: type(step) not in sweep)
    _compile(steps)
    return steps


def _choose(
    graph: ModelGraph,
    sweep: Sequence[type[CheckedStep]],
    own: Sequence[type[CheckedStep]],
    taken: set[Variable],
    excluded: Sequence[type],
) -> _Choice:
    """The valid steps for the variables that are not `taken`, and why any variable was refused."""
    taken = set(taken)
    reasons: dict[Variable, str] = {}
    steps: list[CheckedStep] = []
    for method in dict.fromkeys([*own, *sweep]):
        for variables in method.candidates(graph):
            free = [rv for rv in variables if method.is_move or rv not in taken]
            if method.is_move and any(_does_work_of(x, method, variables) for x in steps):
                continue
            if not {method, *method.fuses}.isdisjoint(excluded):
                if not method.is_move:
                    reasons |= dict.fromkeys(free, f"{method.__name__} is switched off")
            elif step := _largest_valid(graph, method, free, reasons, is_users=method in own):
                steps.append(step)
                taken.update(graph.model.values_to_rvs[value] for value in step.vars)
    return steps, reasons


def _to_switch_off(
    choose: Callable[[list[type]], _Choice], excluded: list[type], point: Point
) -> list[type]:
    """The `without` under which no step is wrong at the point, nor any that takes one's place."""
    while wrong := [type(x) for x in choose(excluded)[0] if x._mismatch(point) is not None]:
        excluded = [*excluded, *wrong]
    return excluded


def _does_work_of(step: CheckedStep, method: type, variables: list[Variable]) -> bool:
    return method in step.fuses and not set(variables).isdisjoint(step.variables)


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


def _largest_valid(
    graph: ModelGraph,
    method: type[CheckedStep],
    variables: list[Variable],
    reasons: dict[Variable, str],
    is_users: bool,
) -> CheckedStep | None:
    """The step for as many of the variables as it can take."""
    while variables:
        try:
            return method(variables, model=graph.model, _graph=graph)
        except StepDoesNotApply as refusal:
            culprit = refusal._variable
            refused = [culprit] if method.divisible and culprit in variables else variables
            # A user asked for their own step, and should hear that it is not used.
            level = logging.WARNING if is_users else logging.DEBUG
            _log.log(level, "%s does not take %s: %s.", method.__name__, refused, refusal)
            if not method.is_move:
                reasons.update(dict.fromkeys(refused, str(refusal)))
            variables = [rv for rv in variables if rv not in refused]
    return None


def _compile(steps: list[CheckedStep]) -> None:
    """Run each step once, so that forked chains inherit its machine code."""
    for step in steps:
        step.set_rng(np.random.default_rng())
        # The result is dropped, and PyMC's start may be degenerate for a step that runs late.
        with np.errstate(all="ignore"):
            step.step(step.start())
        step.start_chain()
