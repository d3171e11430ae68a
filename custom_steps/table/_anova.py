"""The normal effects of a table of means, as the ANOVA steps see them."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pymc.logprob.transforms import LogTransform
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import NormalRV

from ..covariance import log_likelihood
from ..graph import (
    Density,
    Direct,
    ModelGraph,
    Point,
    Reader,
    StandIn,
    StepDoesNotApply,
    core_op,
    distribution_name,
    parameters,
    strip_alias,
    strip_broadcast,
)
from ..kernels import Floats, inverse, modes
from ..kernels.table import Layout, make_layout, residuals_of
from ..views import CellRows, arrays, cell_rows


def _over_exp(value: Floats, numerator: Floats) -> Floats:
    return numerator * np.exp(-value)


class Effect:
    """A term whose prior has a covariance for each of its factors, and a variance a response.

    If those variances are a constant over a positive free vector, that vector is `precision`.
    """

    mean: Reader | None
    variances: Reader

    def __init__(self, graph: ModelGraph, rows: CellRows, rv: Variable) -> None:
        self.rv = rv
        self.name = graph.value_name(rv)
        self.factors = rows.mean.effects[rv]
        self.shape = graph.value_shape(rv)
        start = graph.initial_point
        self.covariances: list[Variable | None] = [None] * len(self.factors)
        self.precision: Variable | None = None
        if rv in graph.stand_ins:
            self._use(graph.stand_ins[rv])
            return
        array = next((array for array in arrays(graph) if array.rv is rv), None)
        if array is not None:
            *self.covariances, last = array.covariances
            mean = strip_broadcast(array.mean_expression)
            variances = array.sigma2_expression
            if last is not None:
                variances = last if graph.constant(variances) == 1 else last * variances
        elif isinstance(rv.owner.op, NormalRV):
            mean, deviations = parameters(rv)
            variances = deviations**2
        else:
            raise StepDoesNotApply(
                f"the prior of {rv.name} is {distribution_name(rv)}, not normal", rv
            )
        self.variances = graph.reader(variances)
        if np.shape(self.variances(start)) not in [(), (1,), self.shape[-1:]]:
            raise StepDoesNotApply(f"the prior of {rv.name} has not one variance a response", rv)
        center = graph.constant(mean)
        self.mean = None if center is not None and not center.any() else graph.reader(mean)
        self.mean_parents = graph.parents(mean)
        self.variance_parents = graph.parents(variances)
        self._match_precision(graph, strip_alias(variances))

    def _use(self, stand_in: StandIn) -> None:
        stand_in.arranged(math.prod(self.shape[:-1]), is_diagonal=True)
        self.mean = stand_in.shaped_mean
        self.variances = stand_in.variances
        # A stand-in changes as it is fitted to the effect, so it must not be read only once.
        self.mean_parents = {self.rv}
        self.variance_parents = {self.rv}

    def _match_precision(self, graph: ModelGraph, variances: Variable) -> None:
        """Record `numerator` and `precision`, if the variances are the one over the other."""
        if not isinstance(core_op(variances), ps.TrueDiv | ps.Reciprocal):
            return
        *above, below = map(strip_broadcast, variances.owner.inputs)
        numerator = graph.constant(above[0] if above else pt.constant(1.0))
        is_positive = type(graph.model.rvs_to_transforms.get(below)) is LogTransform
        if numerator is not None and is_positive and graph.value_shape(below) == self.shape[-1:]:
            self.numerator = numerator
            self.precision = below
            self.variances = Direct(graph.value_name(below), _over_exp, numerator)


def normal_effects(graph: ModelGraph, rows: CellRows) -> list[Effect]:
    """The table's effects whose priors are normal in the form that `Effect` describes."""
    found = []
    for rv in rows.mean.effects:
        try:
            found.append(graph.once(Effect, rows, rv))
        except StepDoesNotApply:
            continue
    return found


def tables(graph: ModelGraph) -> Iterator[CellRows]:
    """The observed rows whose table of means is a sum, and not one free variable."""
    found = cell_rows(graph, with_offsets=True)
    return (rows for rows in found if rows.table not in graph.model.free_RVs)


class Anova:
    """Some effects of one table, stacked in a matrix with a column for each response.

    A *slot* is one covariance of one factor's levels.
    """

    def __init__(self, graph: ModelGraph, rows: CellRows, effects: Sequence[Effect]) -> None:
        self.rows = rows
        self.effects = list(effects)
        *self.shape, self.responses = rows.shape
        used = [list(zip(effect.factors, effect.covariances, strict=True)) for effect in effects]
        distinct = dict.fromkeys(chain.from_iterable(used))
        # Each slot is a pair (factor, covariance), and they are sorted by factor.
        self.slots = sorted(distinct, key=lambda slot: slot[0])
        self._readers = [None if x is None else graph.reader(x) for _, x in self.slots]
        factor_of_slot = [factor for factor, _ in self.slots]
        slots_of_effect = [list(map(self.slots.index, slots)) for slots in used]
        self.layout: Layout = make_layout(self.shape, factor_of_slot, slots_of_effect)
        self._bounds = [slice(*pair) for pair in pairwise(self.layout.starts.tolist())]
        self._identities = np.tile(np.eye(max(self.shape)), (max(len(self.slots), 1), 1, 1))
        # These two are computed once if they depend on no free variable.
        self._centers: Floats | None = None
        self._offsets: Floats | None = None
        if not any(x.mean_parents for x in effects):
            self._centers = self.centers({})
            if len(effects) == len(rows.mean.effects) and not rows.mean.rest_parents:
                self._offsets = self.offsets({})

    def values(self, point: Point) -> Floats:
        """The effects, one above the other, as (entries, responses)."""
        flat = np.concatenate([point[effect.name] for effect in self.effects], axis=None)
        return flat.reshape(-1, self.responses)

    def write(self, values: Floats) -> Point:
        """The effects' values, cut from an (entries, responses) matrix."""
        pairs = zip(self.effects, self._bounds, strict=True)
        return {effect.name: values[rows].reshape(effect.shape) for effect, rows in pairs}

    def centers(self, point: Point) -> Floats:
        """The prior means of the values."""
        if self._centers is not None:
            return self._centers
        centers = np.zeros((self.layout.starts[-1], self.responses))
        for effect, own in zip(self.effects, self._bounds, strict=True):
            if effect.mean is not None:
                centers[own].reshape(effect.shape)[...] = effect.mean(point)
        return centers

    def deviations(self, point: Point) -> Floats:
        """The values less their prior means."""
        return self.values(point) - self.centers(point)

    def covariances(self, point: Point) -> Floats:
        """The slots' covariances as (slots, m, m), padded with the identity to the most levels."""
        matrices = self._identities.copy()
        for matrix, read in zip(matrices, self._readers, strict=False):
            if read is not None:
                own = read(point)
                matrix[: len(own), : len(own)] = own if own.ndim == 2 else np.diag(own)
        return matrices

    def variances(self, point: Point) -> Floats:
        """Each effect's prior variance for each response, as (terms, responses)."""
        variances = np.empty((len(self.effects), self.responses))
        for position, effect in enumerate(self.effects):
            variances[position] = effect.variances(point)
        return variances

    def offsets(self, point: Point) -> Floats:
        """What the cell means (cells, p) would be if the values were at their prior means."""
        if self._offsets is not None:
            return self._offsets
        return self.rows.mean(point | self.write(self.centers(point))).reshape(-1, self.responses)

    def residuals(self, point: Point) -> tuple[Floats, Floats]:
        """Each cell's count (cells,), and its sample mean less its current mean (cells, p)."""
        counts, means, _ = self.rows.summary_at(point)
        targets = means - self.offsets(point)
        return counts, residuals_of(targets, self.deviations(point), self.layout.entries)

    def error_covariance(self, point: Point) -> Floats:
        return np.array(self.rows.covariance(point), dtype=float, order="C")

    def error_precision(self, point: Point) -> Floats:
        return inverse(self.error_covariance(point))

    def log_prior(self, point: Point) -> Density:
        """Each effect's log prior density, with its covariances as they are at the point."""
        roots = [modes.whitener(x) for x in self.covariances(point)]
        deviations = self.write(self.deviations(point))
        density: Density = {}
        for effect, slots, variances in zip(
            self.effects, self.layout.slots, self.variances(point), strict=True
        ):
            own = [roots[slots[k]][: self.shape[k], : self.shape[k]] for k in effect.factors]
            own.append(variances**-0.5)
            whitened = modes.tucker(own, deviations[effect.name])
            by_cell = sum(modes.log_determinant(root) / len(root) for root in own)
            density[effect.rv] = -(math.prod(effect.shape) * by_cell + (whitened**2).sum()) / 2
        return density

    def log_likelihood(self, point: Point, given: Point) -> Density:
        """The rows' log density, with the means of `point` and the covariance of `given`."""
        rows = self.rows
        return {rows.rv: log_likelihood(rows.covariance(given), *rows.scatter(point))}
