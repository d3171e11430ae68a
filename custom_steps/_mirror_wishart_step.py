"""The Gibbs step of the array normal under its right-Haar prior."""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np
from pymc.logprob.transforms import LogTransform
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._array import Array, arrays
from pymc_multiway.custom_steps._base import CheckedStep, Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps._scalar_prior import ScalarPrior
from pymc_multiway.custom_steps.kernels.mirror_wishart import (
    chi_square_degrees,
    mirror_wishart_scan_in_place,
)
from pymc_multiway.custom_steps.kernels.modes import tucker
from pymc_multiway.distributions._right_haar import (
    RightHaarRV,
    RightHaarScaleRV,
    UnitLogCholesky,
    UnitLogDiagonal,
)


def _haar_modes(graph: ModelGraph, array: Array) -> dict[Variable, int]:
    return {
        rv: mode
        for mode, rv in enumerate(array.covariances)
        if rv is not None
        and rv in graph.model.free_RVs
        and isinstance(rv.owner.op, RightHaarRV)
        and type(graph.transform(rv)) in (UnitLogCholesky, UnitLogDiagonal)
    }


class _Scan:
    """Draws some modes in turn, each together with sigma2."""

    def __init__(self, graph: ModelGraph, array: Array, covariances: Sequence[Variable]) -> None:
        self._array, self._names = array, [graph.value_name(rv) for rv in covariances]
        self._modes = tuple(_haar_modes(graph, array)[rv] for rv in covariances)
        others = [mode for mode in range(len(array.shape)) if mode not in self._modes]
        self._order = (*others, *self._modes)
        self._has_others = any(array.covariances[mode] is not None for mode in others)
        self._sizes = np.array([array.shape[mode] for mode in self._modes])
        self._starts = np.cumsum([0, *(graph.value_shape(rv)[0] for rv in covariances)])
        self._slices = [*map(slice, self._starts[:-1].tolist(), self._starts[1:].tolist())]
        self._degrees = np.concatenate(
            [
                chi_square_degrees(array.size, size, rv.ndim == 1)
                for size, rv in zip(self._sizes, covariances, strict=True)
            ]
        )
        if self._degrees.min() <= 0:
            raise ValueError(
                f"The posterior is improper: {array.rv.name} has a mode with more levels than the "
                "others have cells. Use pmw.models.separable_factor."
            )

    def __call__(self, rng: np.random.Generator, point: Point) -> tuple[Point, float]:
        """The new covariances and log sigma2."""
        errors = self._array.errors(point)
        if self._has_others:
            errors = tucker(self._array.whiteners(point, self._modes), errors)
        packed = np.concatenate([point[name] for name in self._names])
        log_variance = mirror_wishart_scan_in_place(
            rng.standard_normal(packed.size),
            rng.chisquare(self._degrees),
            errors.transpose(self._order).flatten(),
            self._sizes,
            self._starts,
            packed,
        )
        return {
            name: packed[own] for name, own in zip(self._names, self._slices, strict=True)
        }, log_variance


class MirrorWishartStep(CheckedStep):
    """Draws each (sigma2 Sigma_k)^-1 from its mirror-Wishart conditional (Gerard and Hoff 2015, 3).

    Takes `RightHaar` covariances of an `ArrayNormal`, and its sigma2. If sigma2 has another prior
    than `RightHaarScale`, each draw is a Metropolis proposal, and sigma2 also gets its own step.
    """

    name = "mirror_wishart"
    stats_dtypes_shapes: ClassVar = {"mirror_accept": (np.float64, [])}
    _divisible = True

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for array in arrays(graph):
            if array.sigma2_expression in graph.model.free_RVs and _haar_modes(graph, array):
                yield [*_haar_modes(graph, array), array.sigma2_expression]

    def _bind(self, graph: ModelGraph) -> None:
        found = [array for array in arrays(graph) if array.sigma2_expression in self._variables]
        if not found or type(graph.transform(found[0].sigma2_expression)) is not LogTransform:
            raise StepDoesNotApply("it needs sigma2 of an ArrayNormal, as a positive variable")
        self._array = array = found[0]
        sigma2, haar = array.sigma2_expression, _haar_modes(graph, array)
        self._covariances = [rv for rv in self._variables if rv is not sigma2]
        if not self._covariances or not haar.keys() >= set(self._covariances):
            raise StepDoesNotApply(f"it needs RightHaar covariances of {array.rv.name}")
        slots = [*(haar[rv] for rv in self._covariances), len(array.shape)]
        self._require_fixed(array.parents_outside(slots), f"the rest of {array.rv.name}")

        self._prior = ScalarPrior(graph, sigma2, array.as_density(0))
        for term in self._prior.terms:
            self._require_fixed(graph.term_parents(term) - {sigma2}, term.name)
        self._is_exact = self._prior.terms == [sigma2] and isinstance(
            sigma2.owner.op, RightHaarScaleRV
        )
        groups = [self._covariances] if self._is_exact else [[rv] for rv in self._covariances]
        self._scans = [_Scan(graph, array, group) for group in groups]
        if not self._is_exact:
            self.vars = [graph.model.rvs_to_values[rv] for rv in self._covariances]

    def _log_density(self, point: Point, given: Point) -> Density:
        density = self._array.log_density(point)
        for rv in self._covariances:
            density[rv] = 0.0
            if rv.ndim == 2:
                logs = point[self._graph.value_name(rv)][self._graph.transform(rv).diagonal]
                density[rv] = 2 * np.arange(1, logs.size + 1) @ logs
        if self._is_exact:
            return density | dict.fromkeys(self._prior.terms, 0.0)
        return density | self._prior.log_density(float(point[self._prior.name]), given)

    def _update(self, point: Point) -> Update:
        name, acceptance = self._prior.name, 0.0
        for scan in self._scans:
            changes, log_variance = scan(self.rng, point)
            probability = 1.0
            if not self._is_exact:
                before, after = (
                    sum(self._prior.log_density(value, point).values())
                    for value in (float(point[name]), log_variance)
                )
                probability = math.exp(min(after - before, 0)) if after > -math.inf else 0.0
            if self._is_exact or self.rng.random() < probability:
                point = point | changes | {name: np.array(log_variance)}
            acceptance += probability / len(self._scans)
        return point, {"mirror_accept": acceptance}
