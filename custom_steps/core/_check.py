"""The check that a step's conditional is the model's."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from pytensor.graph.basic import Variable

from ..graph import Density, ModelGraph, Point, StepDoesNotApply

_PROBES = 2
_ATTEMPTS = 8
_TOLERANCE = 1e-7


def check_density(
    graph: ModelGraph,
    variables: Sequence[Variable],
    stated: Callable[[Point, Point], Density],
    start: Point,
    feasible: Callable[[Point], Point],
) -> None:
    """Raise unless `stated` changes with the variables as the model's logp does, term by term."""
    terms = graph.terms_of(variables)

    def refuse(term: Variable, reason: str) -> StepDoesNotApply:
        variable = next(rv for rv in variables if rv in graph.term_parents(term))
        return StepDoesNotApply(reason.format(term=term.name, variable=variable.name), variable)

    rng = np.random.default_rng(0)
    names = [graph.value_name(rv) for rv in variables]
    probes = 0
    for attempt in range(_ATTEMPTS):
        # Other variables may have a narrow support, so later attempts leave them at the start.
        here = feasible(_perturb(rng, start, start if attempt < _ATTEMPTS // 2 else names))
        there = feasible(_perturb(rng, here, names) | _resampled(rng, here, names))
        there = here | {name: there[name] for name in names}
        try:
            assumed = stated(here, here), stated(there, here)
        except FloatingPointError:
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
            return
    raise StepDoesNotApply("the model's logp is not finite around its initial point")


def _perturb(rng: np.random.Generator, point: Point, names: Iterable[str]) -> Point:
    """A nearby point with the same signs."""
    moved = dict(point)
    for name in names:
        value = point[name]
        if value.dtype.kind == "f":
            reach = np.where(value == 0, 1, np.minimum(np.abs(value), 1))
            moved[name] = np.asarray(
                value + reach * rng.uniform(-0.5, 0.5, value.shape), value.dtype
            )
    return moved


def _resampled(rng: np.random.Generator, point: Point, names: Iterable[str]) -> Point:
    """Integer arrays, redrawn from the values that they hold."""
    integers = (name for name in names if point[name].dtype.kind == "i")
    return {name: rng.choice(point[name].ravel(), point[name].shape) for name in integers}
