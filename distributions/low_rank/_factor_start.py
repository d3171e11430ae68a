"""Where `pm.find_MAP` starts the factors of a product.

PyMC starts a factor at zero. A product has no gradient there, so an optimiser never leaves. The
samplers keep that start, which the fast steps recognise.
"""

import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.initial_point import initial_point_rewrites_db
from pymc.logprob.abstract import MeasurableOp
from pymc.logprob.transforms import IntervalTransform
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.graph.traversal import walk
from pytensor.tensor import TensorLike, TensorVariable

from .._calls import is_inside
from .._compat import default_transform, register_support_point


def as_factor(factor: TensorLike) -> TensorVariable:
    """The factor as a tensor, with a mark on the random variables that it is made of."""
    factor = pt.as_tensor(factor)
    for variable in filter(_is_random, walk([factor], _inputs_unless_random)):
        variable.tag.is_factor = True
    return factor


def _is_random(variable: Variable) -> bool:
    return variable.owner is not None and isinstance(variable.owner.op, MeasurableOp)


def _inputs_unless_random(variable: Variable) -> list[Variable]:
    return [] if variable.owner is None or _is_random(variable) else variable.owner.inputs


class _OffZero(ViewOp):
    """A random variable that starts away from zero."""


@register_support_point(_OffZero)
def _scattered_start(op: _OffZero, rv: TensorVariable, factor: TensorVariable) -> TensorVariable:
    usual = support_point(factor)
    # These look random, so that no two columns are alike, but are the same at every call.
    scattered = pt.sin(pt.arange(1.0, usual.size + 1) ** 2).reshape(usual.shape)
    return pt.switch(pt.eq(usual, 0), scattered, usual)


class _StartFactorsOffZero(GraphRewriter):
    """Rewrites PyMC's graph of the initial point, each of whose outputs wraps one variable."""

    def apply(self, fgraph: FunctionGraph) -> None:
        if not is_inside("find_MAP"):
            return
        for output in fgraph.outputs:
            (rv,) = output.owner.inputs
            is_factor = getattr(rv.tag, "is_factor", False) and rv.dtype == "float64"
            # Such a transform reads its bounds from the variable's own inputs.
            if is_factor and not isinstance(default_transform(rv.owner.op, rv), IntervalTransform):
                fgraph.change_node_input(output.owner, 0, _OffZero()(rv))


initial_point_rewrites_db.register(
    "multiway_factors_off_zero", _StartFactorsOffZero(), "basic", overwrite_existing=True
)
