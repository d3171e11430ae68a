"""Where `pm.find_MAP` starts the factors of a product.

PyMC starts a factor at zero. A product has no gradient there, so an optimiser never leaves. From
a random start it mostly returns, since the factors and their variance can shrink together. So the
factors are first fitted alone. The samplers keep the zeros, which the fast steps recognise.
"""

from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.blocking import DictToArrayBijection
from pymc.initial_point import initial_point_rewrites_db
from pymc.logprob.abstract import MeasurableOp
from pymc.logprob.transforms import IntervalTransform
from pytensor.compile.ops import ViewOp
from pytensor.gradient import NullTypeGradError
from pytensor.graph.basic import Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.graph.traversal import walk
from pytensor.tensor import TensorLike, TensorVariable
from scipy.optimize import minimize

from .._calls import calls_of
from .._compat import default_transform, register_support_point

# A product has several local modes, such as one for each sign of an eigenvalue.
_TRIES = 6
_SEARCH = {"method": "L-BFGS-B", "options": {"maxiter": 100}}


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
    """A random variable with a start of ours."""

    # Two of these are equal only if they are the same object.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self, value: np.ndarray) -> None:
        self.value = value


@register_support_point(_StartedAt)
def _our_start(op: _StartedAt, rv: TensorVariable, factor: TensorVariable) -> TensorVariable:
    return pt.as_tensor(op.value)


def _is_startable_factor(rv: Variable) -> bool:
    if not getattr(rv.tag, "is_factor", False) or rv.dtype != "float64":
        return False
    # Such a transform reads its bounds from the variable's own inputs.
    return not isinstance(default_transform(rv.owner.op, rv), IntervalTransform)


def _fit_factors_alone(model: pm.Model) -> dict[str, np.ndarray]:
    """By name, the factors at the best of a few local modes, with all else at its start."""
    factors = list(filter(_is_startable_factor, model.free_RVs))
    names = [model.rvs_to_values[rv].name for rv in factors]
    start = model.initial_point()
    usual = DictToArrayBijection.map({name: start[name] for name in names})
    as_point = partial(DictToArrayBijection.rmap, start_point=start)
    compiled = partial(model.compile_fn, inputs=model.value_vars, on_unused_input="ignore")
    logp_and_gradient = compiled([model.logp(jacobian=False), model.dlogp(factors, jacobian=False)])

    def objective(flat: np.ndarray) -> list[np.ndarray]:
        return [-x for x in logp_and_gradient(as_point(usual._replace(data=flat)))]

    # The seed is fixed, so that every call gives the same mode.
    tries = usual.data + np.random.default_rng(0).standard_normal((_TRIES, usual.data.size))
    with np.errstate(all="ignore"):
        fits = [minimize(objective, flat, jac=True, **_SEARCH) for flat in tries]
    best = min(fits, key=lambda fit: fit.fun if np.isfinite(fit.fun) else np.inf)
    untransformed = compiled(model.replace_rvs_by_values(factors))
    found = untransformed(as_point(usual._replace(data=best.x)))
    return {rv.name: value for rv, value in zip(factors, found, strict=True)}


class _StartFactorsOffZero(GraphRewriter):
    """Rewrites PyMC's graph of the initial point, each of whose outputs wraps one variable."""

    def apply(self, fgraph: FunctionGraph) -> None:
        wrappers = [x.owner for x in fgraph.outputs if _is_startable_factor(x.owner.inputs[0])]
        calls = calls_of("find_MAP") if wrappers else []
        # The search asks for the usual start itself.
        if not calls or len(calls_of("make_initial_point_expression")) != 1:
            return
        try:
            starts = _fit_factors_alone(pm.modelcontext(calls[0].get("model")))
        except (NotImplementedError, NullTypeGradError):
            # With no gradient, PyMC uses an optimiser that needs none.
            return
        for wrapper in wrappers:
            (rv,) = wrapper.inputs
            fgraph.change_node_input(wrapper, 0, _StartedAt(starts[rv.name])(rv))


initial_point_rewrites_db.register(
    "multiway_factors_off_zero", _StartFactorsOffZero(), "basic", overwrite_existing=True
)
