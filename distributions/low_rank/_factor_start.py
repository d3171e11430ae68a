"""Where `pm.find_MAP` starts the factors of a product.

PyMC starts a factor at zero. A product has no gradient there, so an optimiser never leaves. From
a random start it mostly returns, since the factors and their variance can shrink together. So the
factors are first fitted alone. The samplers keep the zeros, which the fast steps recognise.
"""

import warnings

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.exceptions import SamplingError
from pymc.initial_point import initial_point_rewrites_db
from pymc.logprob.abstract import MeasurableOp
from pymc.logprob.transforms import IntervalTransform
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.graph.traversal import walk
from pytensor.tensor import TensorLike, TensorVariable

from .._calls import calls_of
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


class _StartedAt(ViewOp):
    """A random variable with a start of ours. Without a value, it is scattered about zero."""

    # Two of these are equal only if they are the same object.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self, value: np.ndarray | None) -> None:
        self.value = value


@register_support_point(_StartedAt)
def _our_start(op: _StartedAt, rv: TensorVariable, factor: TensorVariable) -> TensorVariable:
    if op.value is not None:
        return pt.as_tensor(op.value)
    usual = support_point(factor)
    # These look random, so that no two columns are alike, but are the same at every call.
    scattered = pt.sin(pt.arange(1.0, usual.size + 1) ** 2).reshape(usual.shape)
    return pt.switch(pt.eq(usual, 0), scattered, usual)


def _is_startable_factor(rv: Variable) -> bool:
    if not getattr(rv.tag, "is_factor", False) or rv.dtype != "float64":
        return False
    # Such a transform reads its bounds from the variable's own inputs.
    return not isinstance(default_transform(rv.owner.op, rv), IntervalTransform)


def _fit_factors_alone(model: pm.Model) -> dict[str, np.ndarray]:
    """The mode of the factors with all else at its start, or nothing if that is impossible."""
    factors = list(filter(_is_startable_factor, model.free_RVs))
    try:
        with warnings.catch_warnings(action="ignore"):
            return pm.find_MAP(vars=factors, model=model, progressbar=False)
    except SamplingError:
        return {}


class _StartFactorsOffZero(GraphRewriter):
    """Rewrites PyMC's graph of the initial point, each of whose outputs wraps one variable."""

    def apply(self, fgraph: FunctionGraph) -> None:
        wrappers = [x.owner for x in fgraph.outputs if _is_startable_factor(x.owner.inputs[0])]
        calls = calls_of("find_MAP") if wrappers else []
        if not calls:
            return
        # The inner of two calls is the one that fits the factors alone.
        is_outer = len(calls) == 1
        starts = _fit_factors_alone(pm.modelcontext(calls[0].get("model"))) if is_outer else {}
        for wrapper in wrappers:
            (rv,) = wrapper.inputs
            fgraph.change_node_input(wrapper, 0, _StartedAt(starts.get(rv.name))(rv))


initial_point_rewrites_db.register(
    "multiway_factors_off_zero", _StartFactorsOffZero(), "basic", overwrite_existing=True
)
