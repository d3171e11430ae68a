"""The Gibbs step of the array normal under its right-Haar prior."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import ClassVar

import numpy as np
from pymc.logprob.transforms import LogTransform
from pytensor.graph.basic import Variable

from ...distributions.array import RightHaarRV, RightHaarScaleRV, UnitLogCholesky, UnitLogDiagonal
from ..core import CheckedStep, Update
from ..covariance import log_likelihood
from ..graph import Density, ModelGraph, Point, StepDoesNotApply, require_prior
from ..kernels import Floats, log_determinant, tucker, whitener
from ..kernels.array import chi_square_degrees, mirror_wishart_scan_in_place
from ..views import Array, arrays


def _haar_modes(graph: ModelGraph, array: Array) -> dict[Variable, int]:
    """The array's free `RightHaar` covariances, each with its mode."""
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
        self._array = array
        self._names = [graph.value_name(rv) for rv in covariances]
        self._modes = tuple(_haar_modes(graph, array)[rv] for rv in covariances)
        others = [mode for mode in range(len(array.shape)) if mode not in self._modes]
        self._order = (*others, *self._modes)
        self._has_others = any(array.covariances[mode] is not None for mode in others)
        self._sizes = np.array([array.shape[mode] for mode in self._modes])
        self._starts = np.cumsum([0, *(graph.value_shape(rv)[0] for rv in covariances)])
        self._slices = [slice(start, stop) for start, stop in pairwise(self._starts.tolist())]
        self._degrees = np.concatenate(
            [
                chi_square_degrees(array.size, size, rv.ndim == 1)
                for size, rv in zip(self._sizes, covariances, strict=True)
            ]
        )

    def __call__(
        self, rng: np.random.Generator, point: Point, degrees: Floats | None = None
    ) -> tuple[Point, float]:
        """The new covariances and log sigma2."""
        errors = self._array.errors(point)
        if self._has_others:
            errors = tucker(self._array.whiteners(point, self._modes), errors)
        packed = np.concatenate([point[name] for name in self._names])
        log_variance = mirror_wishart_scan_in_place(
            rng.standard_normal(packed.size),
            rng.chisquare(self._degrees if degrees is None else degrees),
            errors.transpose(self._order).flatten(),
            self._sizes,
            self._starts,
            packed,
        )
        changes = {name: packed[own] for name, own in zip(self._names, self._slices, strict=True)}
        return changes, log_variance


class MirrorWishartStep(CheckedStep):
    """Draws each (sigma2 Sigma_k)^-1 from its mirror-Wishart conditional (Gerard and Hoff 2015, 3).

    Without sigma2, each Sigma_k gets a mirror-Wishart Metropolis proposal that is fitted to its
    value.

    Parameters
    ----------
    vars
        `RightHaar` covariances of one `ArrayNormal`, with or without its sigma2 if that is
        `RightHaarScale`.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "mirror_wishart"
    stats_dtypes_shapes: ClassVar = {"mirror_accept": (np.float64, [])}
    divisible = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for array in arrays(graph):
            variables = list(_haar_modes(graph, array))
            if not variables:
                continue
            if array.sigma2_expression in graph.model.free_RVs:
                variables.append(array.sigma2_expression)
            yield variables

    def bind(self, graph: ModelGraph) -> None:
        for array in arrays(graph):
            haar = _haar_modes(graph, array)
            sigma2 = array.sigma2_expression
            self._modes = {rv: haar[rv] for rv in self.variables if rv in haar}
            if self._modes and set(self.variables) <= {*haar, sigma2}:
                break
        else:
            raise StepDoesNotApply("it needs RightHaar covariances of one ArrayNormal")
        self._array = array
        self._sigma2 = sigma2 if sigma2 in self.variables else None
        slots = list(self._modes.values())
        if self._sigma2 is not None:
            require_prior(graph, sigma2, RightHaarScaleRV, LogTransform, "RightHaarScale")
            slots.append(len(array.shape))
        self.require_fixed(array.parents_outside(slots), f"the rest of {array.rv.name}")
        # Another term in these variables could make the posterior proper by itself.
        if set(graph.terms_of(self.variables)) <= {*self.variables, *array.as_density(0)}:
            self._require_enough_cells()
        groups = [[rv] for rv in self._modes] if self._sigma2 is None else [list(self._modes)]
        self._scans = [_Scan(graph, array, group) for group in groups]

    def _require_enough_cells(self) -> None:
        array = self._array
        parameters = sum(math.prod(self.graph.value_shape(rv)) for rv in self.variables)
        largest = max(array.shape[mode] ** rv.ndim for rv, mode in self._modes.items())
        if max(parameters, largest) > array.size:
            raise ValueError(
                f"The posterior is improper: {array.rv.name} has too few cells for its RightHaar "
                "covariances. Use proper priors, or pmw.models.separable_factor."
            )

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._array.log_density(point) | dict.fromkeys(self.variables, 0.0)
        for rv in self._modes:
            if rv.ndim == 2:
                logs = point[self.graph.value_name(rv)][self.graph.transform(rv).diagonal]
                density[rv] = 2 * np.arange(1, logs.size + 1) @ logs
        return density

    def update(self, point: Point) -> Update:
        if self._sigma2 is not None:
            changes, log_variance = self._scans[0](self.rng, point)
            changes[self.graph.value_name(self._sigma2)] = np.array(log_variance)
            return changes, {"mirror_accept": 1.0}
        acceptance = 0.0
        for scan, mode in zip(self._scans, self._modes.values(), strict=True):
            point, probability = self._at_fixed_scale(scan, mode, point)
            acceptance += probability / len(self._scans)
        return point, {"mirror_accept": acceptance}

    def _at_fixed_scale(self, scan: _Scan, mode: int, point: Point) -> tuple[Point, float]:
        """One Metropolis update of a mode, with sigma2 fixed, and its probability of acceptance.

        For T = tr(S Sigma^-1) / sigma2, the target is exp(-T / 2) on the Haar measure. A draw that
        pretends to have N cells has the density T^(-N / 2), which is close if T is near N.
        """
        array = self._array
        size = array.shape[mode]
        squares = array.scatter(mode, point)[1]
        is_diagonal = squares.ndim == 1
        rows = math.exp(log_determinant(whitener(squares)) / size)
        cells = size * (max(rows, 1) if is_diagonal else max(rows + (size - 1) / 2, size))
        changes, _ = scan(self.rng, point, chi_square_degrees(cells, size, is_diagonal))
        proposal = point | changes
        before, after = (
            -2 * log_likelihood(np.asarray(array.covariance(at, mode)), 0, squares)
            for at in (point, proposal)
        )
        probability = math.exp(min(cells * math.log(after / before) - (after - before), 0) / 2)
        return (proposal if self.rng.random() < probability else point), probability
