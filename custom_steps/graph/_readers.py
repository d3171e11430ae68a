"""Readers turn a sampler's point into the value of one expression, without compiling."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor
from pytensor.compile import Mode
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.rewriting.db import RewriteDatabaseQuery
from pytensor.tensor.blockwise import Blockwise

from ..kernels import unpack_covariance

Point = dict[str, np.ndarray]
Reader = Callable[[Point], Any]


def _drop_batched_alias(fgraph: FunctionGraph, node: Apply) -> list[Variable] | None:
    """A batch of a `pm.Deterministic`'s values would be copied one by one in Python."""
    return list(node.inputs) if isinstance(node.op.core_op, ViewOp) else None


# Without this one rewrite, a pm.MvNormal's density would loop over its rows in Python.
_MODE = Mode("py", RewriteDatabaseQuery(include=["batched_vector_b_solve_to_matrix_b_solve"]))
# Not as a decorator, since pickle must find the plain function under its name.
_MODE = _MODE.register((in2out(node_rewriter([Blockwise])(_drop_batched_alias)), 0))

_FOLDING_MODE = _MODE.including("fast_compile")


class Interpreted:
    """Any expression of value variables, evaluated op by op with NumPy.

    With `is_frequent`, what is constant in it is worked out once, beforehand.
    """

    def __init__(
        self, expression: Variable, inputs: list[Variable], is_frequent: bool = False
    ) -> None:
        self.names = [value.name for value in inputs]
        mode = _FOLDING_MODE if is_frequent else _MODE
        self.function = pytensor.function(
            inputs, expression, mode=mode, accept_inplace=True, on_unused_input="ignore"
        )

    def __call__(self, point: Point) -> np.ndarray:
        return self.function(*[point[name] for name in self.names])


class Fixed:
    """An expression with no random parent, evaluated once."""

    def __init__(self, expression: Variable) -> None:
        is_literal = isinstance(expression, Constant)
        self.value = expression.data if is_literal else Interpreted(expression, [])({})

    def __call__(self, point: Point) -> np.ndarray:
        return self.value


class Direct:
    """A free variable whose transform has a fast twin below."""

    def __init__(self, name: str, backward: Callable[..., Any], *constants: Any) -> None:
        self.name = name
        self.backward = backward
        self.constants = constants

    def __call__(self, point: Point) -> Any:
        return self.backward(point[self.name], *self.constants)


def untransformed(value: np.ndarray) -> np.ndarray:
    return value


def from_log_variance(value: np.ndarray) -> np.ndarray:
    return np.sqrt(np.exp(value))


def from_log_cholesky(value: np.ndarray) -> np.ndarray:
    return unpack_covariance(value)


def from_interval(value: float, lower: float, upper: float) -> float:
    """The value between the bounds whose interval transform is `value`."""
    return (lower + upper) / 2 + (upper - lower) / 2 * math.tanh(value / 2)


def from_ordered(value: np.ndarray) -> np.ndarray:
    """An increasing vector, from its first entry and the logarithms of its increments."""
    return np.concatenate([value[:1], np.exp(value[1:])]).cumsum()
