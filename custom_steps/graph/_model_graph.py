"""What steps may ask of a model: its log density's terms, their parents, and their values."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from copy import copy
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pymc as pm
import pytensor.scalar as ps
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval, Ordered
from pymc.logprob.transforms import IntervalTransform, LogTransform
from pymc.logprob.utils import ParameterValueError
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors

from ...distributions.covariance import LogCholesky
from . import _readers
from ._expressions import core_op, strip_broadcast
from ._readers import Direct, Fixed, Interpreted, Point, Reader
from ._stand_in import StandIn

_Result = TypeVar("_Result")


def parameters(rv: Variable) -> list[Variable]:
    """A distribution's parameters, to be broadcast against its value."""
    return [strip_broadcast(param) for param in rv.owner.op.dist_params(rv.owner)]


def _list_data_once(model: pm.Model) -> None:
    """PyMC 5's sample_posterior_predictive lists the data again, which would count them twice."""
    observed = [rv for rv in dict.fromkeys(model.observed_RVs) if rv in model.rvs_to_values]
    if len(observed) < len(model.observed_RVs):
        model.observed_RVs.clear()
        # The list's own `extend` would also add them to an enclosing model.
        list.extend(model.observed_RVs, observed)


class ModelGraph:
    """A view of a model that the steps of one sampler share.

    A *term* is a random variable or potential, standing for its part of `model.logp`. A step
    of your own may rely on `model`, `parameters`, `parents`, `terms_of`, `term_logp`, `reader`,
    `live_reader`, `constant`, `transform`, `value_name`, `value_shape` and `initial_point`.

    Parameters
    ----------
    model
        Any PyMC model.
    """

    def __init__(self, model: pm.Model) -> None:
        self.model = model
        _list_data_once(model)
        # Variables that no step may move, and priors that the Gaussian blocks use for some.
        self.held: frozenset[Variable] = frozenset()
        self.stand_ins: Mapping[Variable, StandIn] = {}
        self._left_out: set[Variable] = set()
        self._memo: dict[Hashable, Any] = {}
        terms = model.free_RVs + model.observed_RVs + model.potentials
        self._logps = dict(zip(terms, model.logp(sum=False), strict=True))
        self._term_parents = {term: self._parents(logp) for term, logp in self._logps.items()}
        # Steps read a shared observed array afresh; any other new value needs a new view.
        live = [model.rvs_to_values[rv] for rv in model.observed_RVs]
        parameter_graph = ancestors(list(self._logps.values()), blockers=live)
        self._data = [
            (var, var.container.storage[0])
            for var in set(parameter_graph).difference(live).union(ancestors(terms))
            if isinstance(var, SharedVariable) and hasattr(var.type, "dtype")
        ]

    def is_stale(self) -> bool:
        """Whether `pm.set_data` has replaced something that was read as a constant."""
        return any(var.container.storage[0] is not value for var, value in self._data)

    def renewed(self) -> "ModelGraph":
        """The same view, with the data as they are now."""
        return ModelGraph(self.model)

    def leaving_out(
        self, terms: Iterable[Variable], stand_ins: Mapping[Variable, StandIn]
    ) -> "ModelGraph":
        """A view without these terms, for a step whose draws are only proposals."""
        view = copy(self)
        view.initial_point = self.initial_point
        view.stand_ins = stand_ins
        view._left_out = set(terms)
        view._memo = dict(self._memo)
        return view

    def origin(self, value: Variable) -> Variable | None:
        """The value variable that this one stands for in the model that the user wrote."""
        return value

    def inward(self, point: Point) -> Point:
        """The sampler's point, with any further values that a restated model has."""
        return point

    def outward(self, point: Point, changes: Point) -> Point:
        """Changes to a point from `inward`, with those of the sampler's values that follow."""
        return changes

    def once(self, build: Callable[..., _Result], *arguments: Hashable) -> _Result:
        """``build(self, *arguments)``, shared by all who ask."""
        key = (build, *arguments)
        if key not in self._memo:
            self._memo[key] = build(self, *arguments)
        return self._memo[key]

    @cached_property
    def initial_point(self) -> Point:
        """The transformed values at which PyMC starts."""
        return self.model.initial_point(random_seed=0)

    def value_name(self, rv: Variable) -> str:
        """A free variable's key in a point."""
        return self.model.rvs_to_values[rv].name

    def value_shape(self, rv: Variable) -> tuple[int, ...]:
        """The shape of a free variable's transformed value."""
        return self.initial_point[self.value_name(rv)].shape

    def transform(self, rv: Variable) -> Any:
        """A free variable's map to unconstrained values, or None."""
        return self.model.rvs_to_transforms[rv]

    def parameters(self, rv: Variable) -> list[Variable]:
        """The expressions that are a random variable's parameters, in PyTensor's order."""
        return parameters(rv)

    def in_values(self, expression: Variable) -> Variable:
        """The expression with value variables in place of random ones."""
        return self.once(_replace_by_values, expression)

    def parents(self, expression: Variable) -> set[Variable]:
        """The free variables whose values can change the expression."""
        return self._parents(self.in_values(expression))

    def _parents(self, value_graph: Variable) -> set[Variable]:
        found = set(ancestors([value_graph]))
        return {rv for rv in self.model.free_RVs if self.model.rvs_to_values[rv] in found}

    def term_parents(self, term: Variable) -> set[Variable]:
        """The free variables whose values can change a term."""
        return self._term_parents[term]

    def terms_of(self, rvs: Iterable[Variable]) -> list[Variable]:
        """The terms that change with any of these free variables."""
        rvs = set(rvs)
        found = (term for term, parents in self._term_parents.items() if parents & rvs)
        return [term for term in found if term not in self._left_out]

    def term_logp(self, term: Variable, point: Point) -> float:
        """The model's own value for one term, Jacobian included."""
        try:
            return float(np.sum(self.once(_interpret, self._logps[term])(point)))
        except (ParameterValueError, np.linalg.LinAlgError):
            return -np.inf

    def total_logp(self, terms: Iterable[Variable], point: Point) -> float:
        """The sum of `term_logp` over these terms, for a step that asks in every sweep."""
        try:
            with np.errstate(all="ignore"):
                return float(self.once(_interpret_total, *terms)(point))
        except (ParameterValueError, np.linalg.LinAlgError):
            return -np.inf

    def reader(self, expression: Variable) -> Reader:
        """A function from a point to the expression's untransformed value."""
        return self.once(_make_reader, expression)

    def live_reader(self, rv: Variable) -> Reader:
        """A variable's value, or its observed data as they are at each call."""
        value = self.model.rvs_to_values[rv]
        is_shared = any(isinstance(var, SharedVariable) for var in ancestors([value]))
        return self.once(_interpret, value) if is_shared else self.reader(rv)

    def of_draws(self, expression: Variable) -> Interpreted:
        """The expression as a function of untransformed values, as a posterior holds them."""
        inputs = {rv: rv.type(rv.name) for rv in self.parents(expression)}
        data = {rv: self.model.rvs_to_values[rv] for rv in self.model.observed_RVs}
        return Interpreted(clone_replace(expression, inputs | data), list(inputs.values()))

    def average(self, expression: Variable, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        """The expression's mean over posterior draws, which have one leading axis."""
        evaluate = self.of_draws(expression)
        count = len(draws[evaluate.names[0]]) if evaluate.names else 1
        values = (evaluate({name: draws[name][k] for name in evaluate.names}) for k in range(count))
        return sum(values, np.zeros(())) / count

    def constant(self, expression: Variable) -> np.ndarray | None:
        """The expression's value, or None if it has a random parent."""
        reader = self.reader(expression)
        return reader.value if isinstance(reader, Fixed) else None

    def is_plainly_ordered(self, rv: Variable) -> bool:
        """Whether a vector is held as its first entry and the logarithms of its increments."""
        transform = self.transform(rv)
        is_ordered = type(transform) is Ordered and rv.ndim == 1
        return is_ordered and transform.ascending and not transform.positive

    def interval(self, rv: Variable) -> tuple[float, float] | None:
        """The bounds of a scalar's interval transform, if they are finite constants."""
        transform = self.transform(rv)
        if rv.ndim or type(transform) not in (Interval, IntervalTransform):
            return None
        bounds = [
            self.constant(bound) if isinstance(bound, Variable) else bound
            for bound in transform.args_fn(*rv.owner.inputs)
        ]
        lower, upper = (np.inf if bound is None else float(bound) for bound in bounds)
        return (lower, upper) if np.isfinite([lower, upper]).all() else None


def _replace_by_values(graph: ModelGraph, expression: Variable) -> Variable:
    return graph.model.replace_rvs_by_values([expression])[0]


def _interpret(graph: ModelGraph, value_graph: Variable) -> Interpreted:
    inputs = [graph.model.rvs_to_values[rv] for rv in graph._parents(value_graph)]
    return Interpreted(value_graph, inputs)


def _interpret_total(graph: ModelGraph, *terms: Variable) -> Interpreted:
    total = pt.add(0.0, *(graph._logps[term].sum() for term in terms))
    inputs = [graph.model.rvs_to_values[rv] for rv in graph._parents(total)]
    return Interpreted(total, inputs, is_frequent=True)


def _make_reader(graph: ModelGraph, expression: Variable) -> Reader:
    if expression in graph.model.free_RVs:
        name = graph.value_name(expression)
        transform = graph.transform(expression)
        if transform is None:
            return Direct(name, _readers.untransformed)
        if type(transform) is LogTransform:
            return Direct(name, np.exp)
        if type(transform) is LogCholesky and expression.ndim == 2:
            return Direct(name, _readers.from_log_cholesky)
        if graph.is_plainly_ordered(expression):
            return Direct(name, _readers.from_ordered)
        if bounds := graph.interval(expression):
            return Direct(name, _readers.from_interval, *bounds)
    if isinstance(core_op(expression), ps.Sqrt):
        # Steps read the deviation of normal effects in every sweep, and interpreting it is slow.
        variance = expression.owner.inputs[0]
        if variance in graph.model.free_RVs and type(graph.transform(variance)) is LogTransform:
            return Direct(graph.value_name(variance), _readers.from_log_variance)
    value_graph = graph.in_values(expression)
    return _interpret(graph, value_graph) if graph.parents(expression) else Fixed(value_graph)
