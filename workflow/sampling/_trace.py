"""A trace for `pm.sample` that compiles nothing and keeps no discarded draw."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.backends import NDArray
from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.shape import Shape

from ...custom_steps.graph import Direct, Interpreted, ModelGraph, Point

_log = logging.getLogger("pymc_multiway")

_BATCH_DRAWS = 500
_BATCH_BYTES = 1_000_000


def _batched(expression: Variable, inputs: dict[Variable, tuple[int, ...]]) -> Interpreted:
    """The expression, for inputs of these shapes that have one more axis in front."""
    if any(isinstance(x.type, RandomType) for x in ancestors([expression], list(inputs))):
        raise NotImplementedError("a random expression needs its generator advanced")
    # A shape would become a batch too, and whatever it indexes a loop in Python.
    shapes = {
        x: pt.constant(np.array(inputs[x.owner.inputs[0]], "int64"))
        for x in ancestors([expression], list(inputs))
        if x.owner is not None and isinstance(x.owner.op, Shape) and x.owner.inputs[0] in inputs
    }
    expression = clone_replace(expression, shapes)
    stacked = [x.type.clone(shape=(None, *x.type.shape))(x.name) for x in inputs]
    replacements = dict(zip(inputs, stacked, strict=True))
    return Interpreted(vectorize_graph(expression, replacements), stacked)


class StoredVariables:
    """The variables to store, as a function of a batch of the sampler's points."""

    def __init__(self, graph: ModelGraph, variables: Sequence[Variable]) -> None:
        model = graph.model
        needed = set().union(*map(graph.parents, variables))
        self.names = [graph.value_name(rv) for rv in needed]
        self._direct = {}
        self._batched = {}
        for rv in needed:
            if isinstance(reader := graph.reader(rv), Direct):
                self._direct[rv.name] = reader
            else:
                values = {model.rvs_to_values[x]: graph.value_shape(x) for x in graph.parents(rv)}
                self._batched[rv.name] = _batched(graph.in_values(rv), values)
        data = {rv: model.rvs_to_values[rv] for rv in model.observed_RVs}
        for variable in set(variables) - needed:
            inputs = {rv: rv.type(rv.name) for rv in graph.parents(variable)}
            expression = clone_replace(variable, inputs | data)
            shapes = {
                x: np.shape(graph.reader(rv)(graph.initial_point)) for rv, x in inputs.items()
            }
            self._batched[variable.name] = _batched(expression, shapes)

    def __call__(self, points: list[Point]) -> Point:
        batch = {name: np.array([point[name] for point in points]) for name in self.names}
        for name, reader in self._direct.items():
            if name != reader.name:
                batch[name] = np.array([reader(point) for point in points])
        for name, evaluate in self._batched.items():
            try:
                batch[name] = evaluate(batch)
            except (ValueError, AssertionError, IndexError):
                # A shape that depends on values differs within the batch.
                singles = (
                    {x: batch[x][k : k + 1] for x in evaluate.names} for k in range(len(points))
                )
                batch[name] = np.concatenate(list(map(evaluate, singles)))
        return batch


def _nothing(*values: Any) -> tuple[()]:
    """Stand in for the compiled function that PyMC's trace calls at every draw."""
    return ()


class _LeanTrace(NDArray):
    """A trace that fills its arrays a batch at a time, and compiles nothing.

    PyMC's own trace compiles a function, which takes seconds, and calls it for every draw. Here
    the memory pages of discarded draws also stay untouched.
    """

    stored: StoredVariables
    batch_size: int
    keeps_tuning: bool
    draw_idx: int

    def setup(self, draws: int, chain: int, sampler_vars: Any = None) -> None:
        # Each chain has a shallow copy of this object.
        self.samples: Point = {}
        self._pending: dict[int, Point] = {}
        super().setup(draws, chain, sampler_vars)

    def record(self, point: Point, sampler_stats: Any = None, *, in_warmup: bool) -> None:
        if self.keeps_tuning or not in_warmup:
            self._pending[self.draw_idx] = {name: point[name].copy() for name in self.stored.names}
        super().record(point, sampler_stats, in_warmup=in_warmup)
        if len(self._pending) >= self.batch_size:
            self._flush()

    def close(self) -> None:
        self._flush()
        super().close()

    def _flush(self) -> None:
        """Write the pending draws to the arrays.

        A draw is pending from before it counts until it is written, so Ctrl-C cannot lose one.
        """
        if self._pending:
            batch = self.stored(list(self._pending.values()))
            first = next(iter(self._pending))
            for name, draws in self.samples.items():
                draws[first : first + len(self._pending)] = batch[name]
            self._pending = {}


def lean_trace(graph: ModelGraph, options: dict[str, Any]) -> NDArray | None:
    """The `trace` for these options of pm.sample, or None if they need PyMC's own."""
    idata_options = options.get("idata_kwargs") or {}
    model = graph.model
    if (
        options.get("callback") is not None
        or not options.get("return_inferencedata", True)
        or idata_options.get("include_transformed")
        or options.get("nuts_sampler") not in (None, "pymc")
    ):
        return None
    wanted = options.get("var_names")
    start = graph.initial_point
    variables = [x for x in model.unobserved_RVs if wanted is None or x.name in wanted]
    first = {x.name: np.asarray(graph.reader(x)(start), x.dtype) for x in variables}
    # Try a batch of two, and trust the batches only if it gives the values of a single point.
    try:
        stored = StoredVariables(graph, variables)
        batch = stored([start, start])
        for name, value in first.items():
            np.testing.assert_allclose(np.broadcast_to(batch[name], (2, *value.shape))[1], value)
    except Exception:
        _log.debug("The model's variables cannot be evaluated in batches.", exc_info=True)
        return None
    trace = _LeanTrace(
        model=model,
        vars=variables,
        fn=_nothing,
        var_shapes={name: value.shape for name, value in first.items()},
        var_dtypes={name: value.dtype for name, value in first.items()},
    )
    size = sum(x.nbytes for x in first.values()) + sum(start[x].nbytes for x in stored.names)
    trace.stored = stored
    trace.batch_size = min(1 + _BATCH_BYTES // (1 + size), _BATCH_DRAWS)
    trace.keeps_tuning = not options.get("discard_tuned_samples", True)
    return trace
