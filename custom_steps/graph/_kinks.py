"""Finding where a term's density may change its form as a variable moves.

Two analytic functions that agree around one point agree everywhere. Behind a kink, such as a cap,
agreement near the start says nothing of the other side.
"""

from collections.abc import Collection

import numpy as np
import pytensor.scalar as ps
from pymc.logprob.abstract import MeasurableOp
from pymc.logprob.transforms import LogTransform
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.traversal import toposort
from pytensor.tensor.shape import Shape, Shape_i

from ._expressions import core_op, has_static_shape, is_polynomial_op
from ._model_graph import ModelGraph
from ._monomials import power_of
from ._refusal import distribution_name

_LIBRARIES = {"pymc", "pytensor", __name__.partition(".")[0]}
# Classes are given by name, since their modules differ among versions. An op that is not listed
# here, and is no sum or product, counts as a kink.
_ANALYTIC_OPS = {
    *("TrueDiv", "Reciprocal", "Pow", "Sqr", "Sqrt", "Second", "Prod", "CumOp"),
    *("Exp", "Exp2", "Expm1", "Log", "Log2", "Log10", "Log1p", "Log1mexp"),
    *("Sigmoid", "Softplus", "Softmax", "LogSoftmax", "Erf", "Erfc", "Erfcx", "Gamma", "GammaLn"),
    *("Sin", "Cos", "Tan", "Sinh", "Cosh", "Tanh", "ArcTan", "ArcSinh", "ArcTanh"),
    *("ExtractDiag", "Split", "Repeat", "BlockDiagonal", "KroneckerProduct"),
    *("Cholesky", "Solve", "SolveTriangular", "CholeskySolve", "MatrixInverse", "Det"),
}
# Distributions with a bound that may lie anywhere, or with a density that a user wrote.
_OPAQUE_DISTRIBUTIONS = {
    "TruncatedRV",
    "TruncatedNormalRV",
    "CensoredRV",
    "CustomDistRV",
    "CustomSymbolicDistRV",
}


def find_kink(
    graph: ModelGraph, rv: Variable, term: Variable, followed: Collection[Variable]
) -> str | None:
    """What may not be analytic on the way from a free variable to a term's density, if anything.

    The search does not enter the `followed` terms and expressions.
    """
    if term in followed:
        return None
    model = graph.model
    if term is rv and not _is_from_library(graph.transform(rv)):
        return f"its transform {type(graph.transform(rv)).__name__}"
    if term in model.potentials:
        return _first_kink(graph, rv, [term], followed)
    return _opaque_distribution(term) or _first_kink(graph, rv, term.owner.inputs, followed)


def is_analytic_in(graph: ModelGraph, expression: Variable, rv: Variable) -> bool:
    """Whether no kink lies between a free variable and the expression."""
    return _first_kink(graph, rv, [expression], ()) is None


def _is_from_library(part: object) -> bool:
    """Whether an op or a transform is absent, PyMC's or ours, and not a user's subclass."""
    return part is None or type(part).__module__.partition(".")[0] in _LIBRARIES


def _opaque_distribution(rv: Variable) -> str | None:
    op = rv.owner.op
    if not _OPAQUE_DISTRIBUTIONS.isdisjoint(base.__name__ for base in type(op).__mro__):
        return f"the distribution {distribution_name(rv)}"
    return None if _is_from_library(op) else f"the distribution {type(op).__name__}"


def _first_kink(
    graph: ModelGraph, rv: Variable, roots: list[Variable], followed: Collection[Variable]
) -> str | None:
    # Each expression that changes with the variable, and the first kink on the way to it.
    reached: dict[Variable, str | None] = dict.fromkeys(graph.once(_moving_with, rv))
    for node in toposort(roots, blockers=[*graph.model.basic_RVs, *followed]):
        operands = _changing_operands(node, reached)
        kink = next(filter(None, map(reached.get, operands)), None)
        if isinstance(node.op, MeasurableOp):
            # This distribution is wrapped in the term's own, so its density is part of the term.
            kink = kink or _opaque_distribution(node.outputs[-1])
        elif operands and kink is None and not _is_analytic(graph, rv, node, operands):
            kink = f"`{type(core_op(node.outputs[0])).__name__.lower()}`"
        if operands or kink:
            reached |= {x: kink for x in node.outputs if x not in followed}
    return next(filter(None, map(reached.get, roots)), None)


def _moving_with(graph: ModelGraph, rv: Variable) -> list[Variable]:
    """The variable, and any other whose transform has bounds that depend on it."""
    free = graph.model.free_RVs
    return [x for x in free if rv in graph.term_parents(x) and rv in graph.parents(x)]


def _changing_operands(node: Apply, reached: dict[Variable, str | None]) -> list[Variable]:
    """The inputs through which the node's result changes with the variable."""
    inputs = node.inputs
    # These take only the shape of their first input, which just a kink such as a mask can change.
    takes_shape = isinstance(core_op(node.outputs[0]), Shape | Shape_i | ps.Second)
    if takes_shape and (reached.get(inputs[0]) is None or has_static_shape(inputs[0])):
        inputs = inputs[1:]
    return [x for x in inputs if x in reached]


def _is_analytic(graph: ModelGraph, rv: Variable, node: Apply, operands: list[Variable]) -> bool:
    """Whether the node is analytic in these operands, which change with the variable."""
    result = node.outputs[0]
    op = core_op(result)
    if isinstance(op, ps.Switch):
        return not graph.parents(node.inputs[0])
    if isinstance(op, ps.Abs | ps.Sign):
        # PyMC writes a precision with both, but a power of a positive variable keeps its sign.
        is_positive = type(graph.transform(rv)) is LogTransform
        return is_positive and not np.isnan(power_of(graph, operands[0], rv))
    if is_polynomial_op(result, operands):
        return True
    is_listed = type(op).__name__ in _ANALYTIC_OPS and _is_from_library(op)
    return is_listed and result.dtype == "float64"
