"""Checking a step's density again at points that its chain reaches.

A step proves its form from the graph, and these probes are the second guard. They have their own
generator, so they never change the draws.
"""

import time
from collections.abc import Callable, Sequence

import numpy as np
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform
from pytensor.graph.basic import Variable

from ...distributions.classes import LogRatios
from ..graph import Density, ModelGraph, Point
from ._check import moved

_FIRST_SWEEP = 4
_SPACING = 4
# The share of a chain's time that one step's optional probes may take.
_SHARE = 0.005
# A smaller error in a difference of log densities is no mismatch.
_ABSOLUTE_TOLERANCE = 1e-3
_RELATIVE_TOLERANCE = 1e-6
# A relative change of every value that renews all rounding errors, and leaves a true error alone.
_JITTER = 1e-7
_REPEATS = 3
_AGREEMENT = 0.01
# Beyond these log odds, the model's own logp loses the digits of one minus a probability.
_LARGEST_LOG_ODDS = 15


class ProbeSchedule:
    """Says when a step is probed: at sweeps 4, 16, 64 and so on, and when tuning ends.

    A `thrifty` schedule always takes the probe at the end of its first tuning. It skips any other
    that would be more than a small share of the run, given a probe's `cost` in seconds.
    """

    def __init__(self, thrifty: bool) -> None:
        self._thrifty = thrifty
        self.cost = 0.0
        self._has_probed_tuned_chain = False
        self.start_chain()

    def start_chain(self) -> None:
        self._sweeps = 0
        self._next = _FIRST_SWEEP
        self._has_just_tuned = False
        self._spent = 0.0
        self._started = 0.0

    def stop_tuning(self) -> None:
        self._has_just_tuned = self._sweeps > 0

    def is_due_after(self, sweeps: int) -> bool:
        """Count these sweeps, and say whether to probe now."""
        if not self._sweeps:
            self._started = time.perf_counter()
        self._sweeps += sweeps
        if self._sweeps < self._next and not self._has_just_tuned:
            return False
        while self._next <= self._sweeps:
            self._next *= _SPACING
        is_owed = self._has_just_tuned and not self._has_probed_tuned_chain
        self._has_probed_tuned_chain |= self._has_just_tuned
        self._has_just_tuned = False
        budget = _SHARE * (time.perf_counter() - self._started)
        if self._thrifty and not is_owed and self._spent + self.cost > budget:
            return False
        self._spent += self.cost
        return True


def find_mismatch(
    graph: ModelGraph,
    variables: Sequence[Variable],
    stated: Callable[[Point, Point], Density],
    point: Point,
    feasible: Callable[[Point], Point],
) -> Variable | None:
    """A term whose stated density is clearly not the model's around the point, if there is one."""
    rng = np.random.default_rng(0)
    names = [graph.value_name(rv) for rv in variables]

    def errors(here: Point, there: Point, terms: list[Variable]) -> dict[Variable, float]:
        """The terms that are finite and beyond the tolerance, each with its error."""
        here = feasible(here)
        there = feasible(there)
        there = here | {name: there[name] for name in names}
        try:
            assumed = stated(here, here), stated(there, here)
        except (ArithmeticError, ValueError):
            return {}
        found = {}
        for term in terms:
            before, after = (graph.term_logp(term, at) for at in (here, there))
            error = (assumed[1][term] - assumed[0][term]) - (after - before)
            tolerance = _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * (abs(before) + abs(after))
            if np.isfinite(error) and abs(error) > tolerance:
                found[term] = error
        return found

    def recurs(term: Variable, error: float) -> bool:
        again = errors(_jittered(rng, here), _jittered(rng, there), [term])
        return abs(again.get(term, 0) - error) < _AGREEMENT * abs(error)

    here = _unsaturated(graph, point)
    there = moved(rng, here, names)
    with np.errstate(all="ignore"):
        for term, error in errors(here, there, graph.terms_of(variables)).items():
            if all(recurs(term, error) for _ in range(_REPEATS)):
                return term
    return None


def _unsaturated(graph: ModelGraph, point: Point) -> Point:
    """The point, with its probabilities and other bounded values kept off their bounds."""
    inside = {}
    for rv in graph.model.free_RVs:
        name = graph.value_name(rv)
        value = point[name]
        if isinstance(graph.transform(rv), LogOddsTransform | IntervalTransform | LogRatios):
            value = np.clip(value, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
        inside[name] = np.asarray(value)
    return inside


def _jittered(rng: np.random.Generator, point: Point) -> Point:
    return point | {
        name: np.asarray(value * (1 + _JITTER * rng.uniform(-1, 1, value.shape)), value.dtype)
        for name, value in point.items()
        if value.dtype.kind == "f"
    }
