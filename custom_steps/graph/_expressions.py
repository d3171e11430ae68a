"""The algebra of a PyTensor expression: its summands, its degree, and what is mere broadcasting."""

import math

import pytensor.scalar as ps
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph.basic import Variable
from pytensor.graph.op import Op
from pytensor.tensor import basic, subtensor
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.einsum import Einsum
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Dot, Sum
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

LOOKUPS = (
    subtensor.Subtensor,
    subtensor.AdvancedSubtensor,
    # Not every version of PyTensor has this one.
    getattr(subtensor, "AdvancedSubtensor1", subtensor.AdvancedSubtensor),
)
_LINEAR = (
    ps.Add,
    ps.Sub,
    ps.Neg,
    Sum,
    DimShuffle,
    Reshape,
    basic.Alloc,
    basic.Join,
    basic.MakeVector,
    basic.AllocDiag,
    subtensor.IncSubtensor,
    subtensor.AdvancedIncSubtensor,
    *LOOKUPS,
)
_PRODUCTS = (ps.Mul, Dot, Einsum)


def core_op(expression: Variable) -> Op | None:
    """The op that makes the expression, without its elementwise or batching wrapper."""
    op = expression.owner.op if expression.owner else None
    if isinstance(op, Elemwise):
        return op.scalar_op
    return op.core_op if isinstance(op, Blockwise) else op


def _is_alias(expression: Variable) -> bool:
    op = core_op(expression)
    if isinstance(op, ps.Cast):
        return expression.dtype == "float64"
    return isinstance(op, ps.Identity | TypeCastingOp | SpecifyShape)


def strip_alias(expression: Variable) -> Variable:
    """The same values, without names or shape checks."""
    while _is_alias(expression):
        expression = expression.owner.inputs[0]
    return expression


def strip_broadcast(expression: Variable) -> Variable:
    """The input that NumPy would broadcast to this expression, without names or shape checks."""
    while True:
        op = core_op(expression)
        if isinstance(op, ps.Second):
            expression = expression.owner.inputs[1]
        elif (
            _is_alias(expression)
            or isinstance(op, basic.Alloc)
            or (isinstance(op, DimShuffle) and op.is_left_expand_dims)
        ):
            expression = expression.owner.inputs[0]
        else:
            return expression


def summands(expression: Variable) -> list[Variable]:
    """Terms that add up to the expression under broadcasting."""
    op = core_op(expression)
    inputs = expression.owner.inputs if expression.owner else []
    if _is_alias(expression):
        return summands(inputs[0])
    if isinstance(op, ps.Add):
        return [term for operand in inputs for term in summands(operand)]
    if isinstance(op, ps.Sub):
        return [*summands(inputs[0]), *(-term for term in summands(inputs[1]))]
    if isinstance(op, DimShuffle):
        return [op(term) for term in summands(inputs[0])]
    if isinstance(op, subtensor.Subtensor) and len(terms := summands(inputs[0])) > 1:
        whole = inputs[0].type
        if has_static_shape(inputs[0]):
            terms = [basic.alloc(term, *whole.shape) for term in terms]
        # A term that is broadcast against the others cannot be indexed by itself.
        if all(term.type.broadcastable == whole.broadcastable for term in terms):
            return [op(term, *inputs[1:]) for term in terms]
    return [expression]


def has_static_shape(expression: Variable) -> bool:
    """Whether every length of the expression is known without evaluating it."""
    return None not in getattr(expression.type, "shape", [None])


def is_polynomial_op(expression: Variable, operands: list[Variable]) -> bool:
    """Whether the expression's own op only adds, multiplies or rearranges these of its operands.

    It does not if it rounds, or if one of them is a whole number, which may be an index.
    """
    if _is_alias(expression):
        return True
    are_real = all(getattr(x.type, "dtype", None) == "float64" for x in [expression, *operands])
    return are_real and isinstance(core_op(expression), _LINEAR + _PRODUCTS)


def degree(expression: Variable, unknowns: set[Variable]) -> float:
    """A bound on the degree as a polynomial in the unknowns; infinite if it may not be one."""
    known: dict[Variable, float] = dict.fromkeys(unknowns, 1)

    def degree_of(part: Variable) -> float:
        if part not in known:
            known[part] = derive(part)
        return known[part]

    def derive(part: Variable) -> float:
        op = core_op(part)
        if op is None:
            return 0
        if isinstance(op, Shape | Shape_i):
            # The length of what a mask selects depends on the values.
            (array,) = part.owner.inputs
            return 0 if has_static_shape(array) or degree_of(array) < math.inf else math.inf
        degrees = [degree_of(operand) for operand in part.owner.inputs]
        if not any(degrees):
            return 0
        if is_polynomial_op(part, [x for x in part.owner.inputs if degree_of(x)]):
            return sum(degrees) if isinstance(op, _PRODUCTS) else max(degrees)
        if isinstance(op, ps.TrueDiv) and not degrees[1]:
            return degrees[0]
        return degrees[1] if isinstance(op, ps.Second) else math.inf

    return degree_of(expression)
