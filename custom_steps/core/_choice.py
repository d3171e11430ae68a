"""The steps that have been chosen so far, and the variables that they leave."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pytensor.graph.basic import Variable

from ..graph import ModelGraph, StepDoesNotApply
from ._checked_step import CheckedStep

_log = logging.getLogger("pymc_multiway")


@dataclass
class Choice:
    """A variable's *origin* is the value variable that it stands for in the user's own model."""

    # The graph on which the latest steps were chosen.
    graph: ModelGraph
    excluded: Sequence[type]
    # The origins that belong to steps which the user has built.
    given: set[Variable | None]
    steps: list[CheckedStep] = field(default_factory=list)
    # Why a step refused each origin.
    reasons: dict[Variable | None, str] = field(default_factory=dict)

    def origin(self, rv: Variable) -> Variable | None:
        return self.graph.origin(self.graph.model.rvs_to_values[rv])

    def _untaken(self) -> list[Variable]:
        taken = self.given.union(*(step.vars for step in self.steps))
        values = self.graph.model.rvs_to_values
        return [
            x for x in self.graph.model.free_RVs if taken.isdisjoint({values[x], self.origin(x)})
        ]

    def left(self) -> list[Variable]:
        """The graph's variables that have no step, and that one may move."""
        return [rv for rv in self._untaken() if rv not in self.graph.held]

    def covered(self) -> set[Variable | None]:
        """The origins of which every part has a step."""
        every = set(map(self.origin, self.graph.model.free_RVs))
        return every.difference(map(self.origin, self._untaken()))

    def extended(
        self, graph: ModelGraph, methods: Sequence[type[CheckedStep]], are_users: bool = False
    ) -> "Choice":
        """A new choice, with the valid steps of these classes for what is left in this graph."""
        choice = replace(self, graph=graph, steps=list(self.steps), reasons=dict(self.reasons))
        for method in methods:
            for variables in method.candidates(graph):
                choice._offer(method, variables, are_users)
        return choice

    def _offer(self, method: type[CheckedStep], variables: list[Variable], is_users: bool) -> None:
        if method.is_move and any(_does_work_of(x, method, variables) for x in self.steps):
            return
        taken = set(self.graph.model.free_RVs).difference(self._untaken())
        free = [rv for rv in variables if method.is_move or rv not in taken]
        reasons: dict[Variable, str] = {}
        if not {method, *method.fuses}.isdisjoint(self.excluded):
            reasons = dict.fromkeys(free, f"{method.__name__} is switched off")
        elif step := largest_valid(self.graph, method, free, reasons, is_users):
            self.steps.append(step)
        if not method.is_move:
            known = self.graph.model.rvs_to_values
            self.reasons |= {self.origin(rv): why for rv, why in reasons.items() if rv in known}


def _does_work_of(step: CheckedStep, method: type, variables: list[Variable]) -> bool:
    return method in step.fuses and not set(variables).isdisjoint(step.variables)


def largest_valid(
    graph: ModelGraph,
    kind: type[CheckedStep],
    variables: list[Variable],
    reasons: dict[Variable, str] | None = None,
    is_users: bool = False,
    **options: Any,
) -> CheckedStep | None:
    """The step for as many of the variables as it can take. Each refusal goes in `reasons`."""
    while variables:
        try:
            return kind(variables, model=graph.model, _graph=graph, **options)
        except StepDoesNotApply as refusal:
            culprit = refusal._variable
            refused = [culprit] if kind.divisible and culprit in variables else variables
            # A user asked for their own step, and should hear that it is not used.
            level = logging.WARNING if is_users else logging.DEBUG
            _log.log(level, "%s does not take %s: %s.", kind.__name__, refused, refusal)
            if reasons is not None:
                reasons.update(dict.fromkeys(refused, str(refusal)))
            variables = [rv for rv in variables if rv not in refused]
    return None
