"""Normal effects, however they are written, as free variables of mean zero with their own scale.

A non-centred ``sigma * z`` becomes one variable. A zero-sum effect becomes its free coordinates.
An effect around a group's mean becomes its deviation, so that the group's mean is a coefficient.
"""

import math
from collections import defaultdict
from functools import partial

import numpy as np
import pymc as pm
import pytensor.scalar as ps
import pytensor.tensor as pt
from pymc.distributions.multivariate import ZeroSumNormalRV
from pymc.distributions.transforms import ZeroSumTransform
from pymc.logprob.transforms import LogTransform
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.math import Dot
from pytensor.tensor.random.basic import MvNormalRV, NormalRV
from pytensor.tensor.shape import Reshape, Shape, Shape_i

from ..graph import (
    LOOKUPS,
    ModelCopy,
    ModelGraph,
    Point,
    Restatement,
    core_op,
    degree,
    is_analytic_in,
    parameters,
    power_of,
    strip_alias,
    strip_broadcast,
)
from ..views import arrays, networks
from ._means import in_a_mean

# A larger matrix is a covariance among the rows, which no block would take.
_LARGEST_ROOT = 20


def _consumers(graph: ModelGraph) -> dict[Variable, list[Apply | None]]:
    """The nodes that use each expression's values. None stands for a potential."""
    model = graph.model
    found: dict[Variable, list[Apply | None]] = defaultdict(list)
    for potential in model.potentials:
        found[potential].append(None)
    for node in toposort(model.basic_RVs + model.potentials):
        for operand in () if isinstance(node.op, Shape | Shape_i) else node.inputs:
            found[operand].append(node)
    return found


def _at_start(graph: ModelGraph, expression: Variable) -> np.ndarray:
    return np.asarray(graph.reader(expression)(graph.initial_point))


def _is_always(graph: ModelGraph, expression: Variable, value: float) -> bool:
    """Whether the expression has this value, which not even `pm.set_data` can change."""
    is_data = any(isinstance(x, SharedVariable) for x in ancestors([expression]))
    return not is_data and bool(np.all(graph.constant(expression) == value))


def _is_scale(graph: ModelGraph, expression: Variable) -> bool:
    """Whether a multiplier is no effect itself, and is analytic, so that it is almost never 0."""
    for rv in graph.parents(expression):
        is_effect = graph.transform(rv) is None and degree(expression, {rv}) < math.inf
        if is_effect or rv.dtype != "float64" or not is_analytic_in(graph, expression, rv):
            return False
    return True


class _Multipliers:
    """What multiplies a variable on its only way into the model.

    `scale` multiplies its entries, and then `root` its rows, which are its columns if `is_flipped`.
    `kept` gives, for each product, the operands that are left without these.
    """

    def __init__(self, graph: ModelGraph, rv: Variable, only_scalars: bool) -> None:
        self._graph = graph
        self._only_scalars = only_scalars
        self._shape = _at_start(graph, rv).shape
        self.scale: Variable | None = None
        self.root: Variable | None = None
        self.is_flipped = False
        self.kept: dict[Variable, list[Variable]] = {}
        # None once the entries have been rearranged in some other way.
        self._is_transposed: bool | None = False
        current = rv
        while len(nodes := graph.once(_consumers)[current]) == 1:
            if nodes[0] is None or not self._passes(current, nodes[0]):
                break
            current = nodes[0].outputs[0]

    def _passes(self, current: Variable, node: Apply) -> bool:
        """Whether the node is linear in `current`, recording any multiplier that it has."""
        result = node.outputs[0]
        op = core_op(result)
        others = [x for x in node.inputs if x is not current]
        random = [x for x in others if hasattr(x.type, "dtype") and self._graph.parents(x)]
        if strip_alias(result) is strip_alias(current):
            return True
        if isinstance(op, DimShuffle) and tuple(op.new_order) == (1, 0):
            self._is_transposed = None if self._is_transposed is None else not self._is_transposed
            return True
        if not random and isinstance(op, (DimShuffle, Reshape, ps.Mul, Dot, *LOOKUPS)):
            self._is_transposed = None
            return True
        if not random or not all(_is_scale(self._graph, x) for x in random):
            return False
        if isinstance(op, Dot):
            is_taken = self._take_root(random[0], is_on_left=node.inputs[0] is not current)
        elif isinstance(op, ps.Mul):
            is_taken = self._take_scale(_product(list(map(strip_broadcast, random))))
        else:
            is_divided = isinstance(op, ps.TrueDiv) and node.inputs[0] is current
            is_taken = is_divided and self._take_scale(1 / strip_broadcast(random[0]))
        if is_taken:
            self.kept[result] = [x for x in node.inputs if x not in random]
        return is_taken

    def _take_scale(self, scale: Variable) -> bool:
        values = _at_start(self._graph, scale)
        if not values.all():
            return False
        if self.root is not None:
            is_by_column = scale.ndim == 1 and self._is_transposed == self.is_flipped
            if scale.ndim == 0 or is_by_column:
                self.root = self.root * scale
            return scale.ndim == 0 or is_by_column
        if scale.ndim:
            if self._only_scalars or self._is_transposed is not False:
                return False
            if np.broadcast_shapes(values.shape, self._shape) != self._shape:
                return False
        self.scale = scale if self.scale is None else self.scale * scale
        return True

    def _take_root(self, matrix: Variable, is_on_left: bool) -> bool:
        is_first = self.scale is None and self.root is None and self._is_transposed is not None
        if self._only_scalars or not is_first or (len(self._shape), matrix.ndim) != (2, 2):
            return False
        values = _at_start(self._graph, matrix)
        order = len(values)
        if values.shape != (order, order) or order > min(_LARGEST_ROOT, min(self._shape)):
            return False
        if np.linalg.matrix_rank(values) < order:
            return False
        self.root = matrix.T if is_on_left else matrix
        self.is_flipped = self._is_transposed != is_on_left
        return True


def _product(factors: list[Variable]) -> Variable:
    return math.prod(factors[1:], start=factors[0])


def _copied_product(copy: ModelCopy, factors: list[Variable]) -> Variable:
    return _product(list(map(copy, factors)))


class Scaled(Restatement):
    """A normal or zero-sum variable of mean zero, times any multipliers."""

    def __init__(
        self, graph: ModelGraph, rv: Variable, deviation: Variable, multipliers: _Multipliers
    ) -> None:
        self._rv = rv
        self._name = f"{rv.name} centred"
        self._key = graph.value_name(rv)
        self._transform = graph.transform(rv)
        self._kept = multipliers.kept
        self._is_flipped = multipliers.is_flipped
        self._is_by_row = multipliers.root is not None
        self._shape = graph.value_shape(rv)[:: -1 if self._is_flipped else 1]
        found = [x for x in (multipliers.scale, multipliers.root) if x is not None]
        self._multiplier = found[0] if found else pt.constant(1.0, dtype="float64")
        self.scales = graph.parents(self._multiplier)
        self._scale_keys = set(map(graph.value_name, self.scales))
        # A plain spread is one that the conjugate steps can recognise.
        is_unit = _is_always(graph, deviation, 1)
        self._spread = _product(found if found and is_unit else [*found, deviation])
        if not self._is_by_row and not self._is_positive(graph):
            self._spread = abs(self._spread)

    def _is_positive(self, graph: ModelGraph) -> bool:
        return bool((_at_start(graph, self._multiplier) > 0).all()) and all(
            type(graph.transform(rv)) is LogTransform
            and not np.isnan(power_of(graph, self._multiplier, rv))
            for rv in self.scales
        )

    def apply(self, copy: ModelCopy) -> None:
        copy.rules[self._rv] = partial(self._replacement, copy)
        for result, operands in self._kept.items():
            copy.rules[result] = partial(_copied_product, copy, operands)

    def _replacement(self, copy: ModelCopy) -> Variable:
        spread = copy(self._spread)
        if self._is_by_row:
            zeros = np.zeros(self._shape[1])
            prior = pm.MvNormal.dist(zeros, cov=spread.T @ spread, shape=self._shape)
        else:
            prior = pm.Normal.dist(0, spread, shape=self._shape)
        centred = copy.add_free(prior, self._name, self._rv)
        if self._transform is not None:
            return self._transform.backward(centred)
        return centred.T if self._is_flipped else centred

    def inward(self, source: ModelGraph, point: Point) -> Point:
        values = point[self._key].T if self._is_flipped else point[self._key]
        multiplier = source.reader(self._multiplier)(point)
        product = values @ multiplier if self._is_by_row else values * multiplier
        return {self._name: np.asarray(product, order="C")}

    def outward(self, source: ModelGraph, point: Point, changed: set[str]) -> Point:
        if changed.isdisjoint({self._name, *self._scale_keys}):
            return {}
        centred = point[self._name]
        multiplier = source.reader(self._multiplier)(point)
        values = (
            np.linalg.solve(multiplier.T, centred.T).T if self._is_by_row else centred / multiplier
        )
        return {self._key: np.asarray(values.T if self._is_flipped else values, order="C")}

    def log_jacobian(self, source: ModelGraph, point: Point) -> float:
        multiplier = source.reader(self._multiplier)(point)
        if self._is_by_row:
            return self._shape[0] * np.linalg.slogdet(multiplier)[1]
        return np.broadcast_to(np.log(np.abs(multiplier)), self._shape).sum()


class Deviation(Restatement):
    """A normal variable less its prior mean."""

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        self._rv = rv
        self._name = f"{rv.name} less its mean"
        self._key = graph.value_name(rv)
        self._shape = graph.value_shape(rv)
        self._mean, self._spread = parameters(rv)
        self._mean_keys = set(map(graph.value_name, graph.parents(self._mean)))

    def apply(self, copy: ModelCopy) -> None:
        copy.rules[self._rv] = partial(self._replacement, copy)

    def _replacement(self, copy: ModelCopy) -> Variable:
        spread = copy(self._spread)
        if isinstance(self._rv.owner.op, MvNormalRV):
            prior = pm.MvNormal.dist(np.zeros(self._shape[-1]), cov=spread, shape=self._shape)
        else:
            prior = pm.Normal.dist(0, spread, shape=self._shape)
        deviation = copy.add_free(prior, self._name, self._rv)
        return pt.broadcast_to(copy(self._mean), self._shape) + deviation

    def inward(self, source: ModelGraph, point: Point) -> Point:
        return {self._name: np.asarray(point[self._key] - source.reader(self._mean)(point))}

    def outward(self, source: ModelGraph, point: Point, changed: set[str]) -> Point:
        if changed.isdisjoint({self._name, *self._mean_keys}):
            return {}
        return {self._key: np.asarray(point[self._name] + source.reader(self._mean)(point))}


def _scaled(graph: ModelGraph, rv: Variable) -> Scaled | None:
    op = rv.owner.op
    transform = graph.transform(rv)
    if type(op) is ZeroSumNormalRV and type(transform) is ZeroSumTransform:
        deviation = parameters(rv)[0]
        if _at_start(graph, deviation).size > 1:
            return None
        deviation = deviation.reshape(()) if deviation.ndim else deviation
        return Scaled(graph, rv, deviation, _Multipliers(graph, rv, only_scalars=True))
    if type(op) is not NormalRV or transform is not None:
        return None
    mean, deviation = parameters(rv)
    multipliers = _Multipliers(graph, rv, only_scalars=False)
    is_possible = multipliers.root is None or deviation.ndim == 0
    if multipliers.kept and is_possible and _is_always(graph, mean, 0):
        return Scaled(graph, rv, deviation, multipliers)
    return None


def _linear_variables(graph: ModelGraph) -> set[Variable]:
    """The coefficients and the additive effects of the networks and the arrays."""
    found: set[Variable] = set()
    for network in networks(graph):
        found.update(network.mean.coefficients.variables, network.mean.node_effects)
    for array in arrays(graph):
        found.update(array.mean.coefficients.variables)
    return found


def _has_linear_mean(graph: ModelGraph, rv: Variable, left: set[Variable]) -> bool:
    """Whether the prior mean of a normal variable is linear in one that has no step."""
    if type(rv.owner.op) not in (NormalRV, MvNormalRV):
        return False
    mean = parameters(rv)[0]
    return any(degree(mean, {x}) == 1 for x in graph.parents(mean) & left)


def centrings(graph: ModelGraph, left: set[Variable]) -> list[Restatement]:
    """The changes that may give a block to the variables that are `left` with no step."""
    found: dict[Variable, Restatement] = {}
    linear = _linear_variables(graph)
    in_means = in_a_mean(graph).union(*map(graph.term_parents, linear))
    for rv in graph.model.free_RVs:
        if rv in linear and _has_linear_mean(graph, rv, left):
            found[rv] = Deviation(graph, rv)
        elif rv in left and rv in in_means and (scaled := _scaled(graph, rv)):
            found[rv] = scaled
    # An effect is divided by its scale as the source's values give it, so those stay as they are.
    scales = set().union(*(x.scales for x in found.values() if isinstance(x, Scaled)))
    return [change for rv, change in found.items() if rv not in scales]
