"""Choosing the library's steps in stages, so that an edit costs as few of them as it can."""

from collections.abc import Sequence

import numpy as np
from pytensor.graph.basic import Variable

from ...distributions.network import RelationsRV
from ..core import CheckedStep, Choice, largest_valid, moved
from ..graph import ModelGraph, Point, RestatedGraph, restated
from ._bounds import Untransformed, has_fixed_bounds
from ._centring import Scaled, centrings
from ._corrected_step import CorrectedStep
from ._held_factors import held_factors
from ._means import in_a_mean
from ._spread_move import SpreadMove
from ._waves import by_wave


def choose_for_edits(start: Choice, sweep: Sequence[type[CheckedStep]]) -> Choice:
    """The choice among the `sweep`, after the user's own steps have chosen at the `start`.

    If variables are left, the model is restated in forms that the steps know. The blocks then
    propose for any variable that is still left.
    """
    waves = by_wave(start.graph)
    choice = start.extended(waves if _is_same_model(waves, start.graph) else start.graph, sweep)
    scales: set[Variable | None] = set()
    for changes_for in (_centrings, _held_factors):
        changes = changes_for(choice) if choice.left() else []
        graph = restated(choice.graph, changes)
        if not changes or not _is_same_model(graph, choice.graph):
            continue
        other = start.extended(graph, sweep)
        if other.covered() >= choice.covered():
            for change in (x for x in changes if isinstance(x, Scaled)):
                scales.update(map(choice.origin, change.scales))
            choice = other
    if left := choice.left():
        if SpreadMove not in choice.excluded:
            spreads = ([rv] for rv in left if choice.origin(rv) in scales)
            moves = [largest_valid(choice.graph, SpreadMove, x) for x in spreads]
            choice.steps += filter(None, moves)
        if CorrectedStep not in choice.excluded:
            choice.steps += _corrected(choice, sweep)
    return choice


def _centrings(choice: Choice) -> list:
    return centrings(choice.graph, set(choice.left()))


def _held_factors(choice: Choice) -> list:
    return held_factors(choice.graph)


def _is_same_model(graph: ModelGraph, source: ModelGraph) -> bool:
    """A second guard: whether a restated density is that of its source, at two points."""
    if graph is source or not isinstance(graph, RestatedGraph):
        return True

    def total(own: ModelGraph, point: Point) -> float:
        terms = own.terms_of(own.model.free_RVs)
        soft = (x for x in terms if not isinstance(getattr(x.owner, "op", None), RelationsRV))
        return sum(own.term_logp(term, point) for term in soft)

    rng = np.random.default_rng(0)
    names = [value.name for value in source.model.value_vars]
    gaps = []
    size = 1.0
    for point in (moved(rng, source.initial_point, names) for _ in range(2)):
        jacobian = sum(x.log_jacobian(source, point) for x in graph.restatements)
        actual = total(source, point)
        gaps.append(total(graph, graph.restate(point)) + jacobian - actual)
        size += abs(actual)
    return bool(abs(gaps[0] - gaps[1]) <= 1e-7 * size)


def _corrected(choice: Choice, sweep: Sequence[type[CheckedStep]]) -> list[CheckedStep]:
    """Each block and move that can propose for a variable of a mean that has no step."""
    source = choice.graph
    left = [rv for rv in choice.left() if rv in in_a_mean(source)]
    if not left:
        return []
    graph = restated(source, [Untransformed(rv) for rv in left if has_fixed_bounds(source, rv)])
    names = {rv.name for rv in left}
    steps: list[CheckedStep] = []
    for method in sweep:
        if not method._proposes or not {method, *method.fuses}.isdisjoint(choice.excluded):
            continue
        for variables in method._proposal_candidates(graph):
            if names.isdisjoint(rv.name for rv in variables):
                continue
            step = largest_valid(graph, CorrectedStep, variables, method=method)
            if isinstance(step, CorrectedStep) and names.intersection(x.name for x in step.edited):
                steps.append(step)
    return steps
