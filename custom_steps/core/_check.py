"""The check that a step's conditional is the model's."""

import time
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np
from pytensor.graph.basic import Variable

from ..graph import Density, ModelGraph, Point, StepDoesNotApply, find_kink

_PROBES = 2
_ATTEMPTS = 8
_TOLERANCE = 1e-7


def require_analytic(
    graph: ModelGraph, variables: Sequence[Variable], followed: Collection[Variable]
) -> None:
    """Raise if a variable reaches a term through a kink, which no probe nearby could reveal.

    The `followed` terms and expressions may have any form.
    """
    for rv in variables:
        for term in graph.terms_of([rv]):
            if kink := find_kink(graph, rv, term, followed):
                raise StepDoesNotApply(
                    f"{term.name} depends on {rv.name} through {kink}, so its density may not be "
                    "the assumed one everywhere",
                    rv,
                )


def check_density(
    graph: ModelGraph,
    variables: Sequence[Variable],
    stated: Callable[[Point, Point], Density],
    start: Point,
    feasible: Callable[[Point], Point],
) -> float:
    """Raise unless `stated` changes with the variables as the model's logp does, term by term.

    Returns the seconds that its last probe took.
    """
    terms = graph.terms_of(variables)

    def refuse(term: Variable, reason: str) -> StepDoesNotApply:
        variable = next(rv for rv in variables if rv in graph.term_parents(term))
        return StepDoesNotApply(reason.format(term=term.name, variable=variable.name), variable)

    rng = np.random.default_rng(0)
    names = [graph.value_name(rv) for rv in variables]
    probes = 0
    for attempt in range(_ATTEMPTS):
        started = time.perf_counter()
        # Other variables may have a narrow support, so later attempts leave them at the start.
        here = feasible(_perturb(rng, start, start if attempt < _ATTEMPTS // 2 else names))
        there = feasible(moved(rng, here, names))
        there = here | {name: there[name] for name in names}
        try:
            assumed = stated(here, here), stated(there, here)
        except FloatingPointError:
            continue
        except ValueError:
            # A transform may reach beyond the support, as a truncated variance's does below zero.
            if np.isfinite([graph.term_logp(x, at) for x in terms for at in (here, there)]).all():
                raise
            continue
        # A term that is flat at the probes, such as a distant wall, is caught here.
        for term in terms:
            if term not in assumed[0]:
                raise refuse(term, "{term} also depends on {variable}")
        actual = {term: [graph.term_logp(term, at) for at in (here, there)] for term in terms}
        if not np.isfinite(list(actual.values())).all():
            continue
        for term, (before, after) in actual.items():
            error = (assumed[1][term] - assumed[0][term]) - (after - before)
            if not abs(error) <= _TOLERANCE * (1 + abs(before) + abs(after)):
                raise refuse(term, "the density of {term} is not the assumed one in {variable}")
        probes += 1
        if probes == _PROBES:
            return time.perf_counter() - started
    raise StepDoesNotApply("the model's logp is not finite around its initial point")


def require_own_values(step: str, names: Collection[str], changes: Point, point: Point) -> None:
    """Raise unless an update returned values of its own variables, in the shapes of the point."""
    for name, value in changes.items():
        if name not in names:
            raise ValueError(
                f"`update` of {step} returned {name!r}, but may change only {sorted(names)}. "
                "These are the transformed values, whose names `graph.value_name` gives."
            )
        if getattr(value, "shape", None) != point[name].shape:
            raise ValueError(
                f"`update` of {step} must return {name!r} as a NumPy array of shape "
                f"{point[name].shape}."
            )


def moved(rng: np.random.Generator, point: Point, names: Sequence[str]) -> Point:
    """The point, with other values nearby under these names."""
    return _perturb(rng, point, names) | _resampled(rng, point, names)


def _perturb(rng: np.random.Generator, point: Point, names: Iterable[str]) -> Point:
    """A nearby point with the same signs."""
    nearby = dict(point)
    for name in names:
        value = point[name]
        if value.dtype.kind == "f":
            reach = np.where(value == 0, 1, np.minimum(np.abs(value), 1))
            nearby[name] = np.asarray(
                value + reach * rng.uniform(-0.5, 0.5, value.shape), value.dtype
            )
    return nearby


def _resampled(rng: np.random.Generator, point: Point, names: Iterable[str]) -> Point:
    """Integer arrays, redrawn from the values that they hold."""
    integers = (name for name in names if point[name].dtype.kind == "i")
    return {name: rng.choice(point[name].ravel(), point[name].shape) for name in integers}
