"""Proving that an expression is a power of a positive variable, times something free of it."""

import numpy as np
import pytensor.scalar as ps
from pytensor.graph.basic import Variable
from pytensor.tensor import basic
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.shape import Reshape

from ._expressions import LOOKUPS, core_op, degree, strip_broadcast
from ._model_graph import ModelGraph

# What each of these ops multiplies its operand's power by.
_EXPONENTS = {ps.Sqrt: 0.5, ps.Sqr: 2, ps.Reciprocal: -1, ps.Abs: 1, ps.Neg: 1, ps.Sign: 0}


def power_of(graph: ModelGraph, expression: Variable, positive: Variable) -> float:
    """The total power of a positive variable in each entry, or NaN if that may be no monomial.

    A monomial is a product of constant powers of the variable's entries, and of a factor that is
    free of them.
    """
    expression = strip_broadcast(expression)
    if expression is positive:
        return 1
    if degree(expression, {positive}) == 0:
        return 0
    op = core_op(expression)
    first, *others = expression.owner.inputs
    if isinstance(op, ps.Mul):
        return sum(power_of(graph, factor, positive) for factor in [first, *others])
    if isinstance(op, ps.TrueDiv):
        return power_of(graph, first, positive) - power_of(graph, others[0], positive)
    if isinstance(op, ps.Pow):
        exponent = graph.constant(others[0])
        if exponent is None or np.ptp(exponent) != 0:
            return np.nan
        return power_of(graph, first, positive) * float(np.ravel(exponent)[0])
    if type(op) in _EXPONENTS:
        return power_of(graph, first, positive) * _EXPONENTS[type(op)]
    rearranges = isinstance(op, (DimShuffle, Reshape, basic.Alloc, *LOOKUPS))
    if rearranges and not any(degree(x, set(graph.model.free_RVs)) for x in others):
        return power_of(graph, first, positive)
    return np.nan
