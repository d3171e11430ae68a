"""A whole sweep of a small separable factor model as one step."""

import math
from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable

from ..core import CheckedStep, Update
from ..covariance import GammaPrior, LoadingsPrior
from ..graph import Density, FlatState, GaussianBlock, ModelGraph, Point, StepDoesNotApply
from ..kernels import Floats
from ..kernels.array import FactorModes, separable_sweeps_in_place
from ..views import Array, arrays, factor_parts
from ._factor_covariance_step import FactorCovarianceStep
from ._mode_scale_move import ModeScaleMove
from ._regression_step import RegressionStep

# Beyond this many multiplications a sweep, BLAS gains more than the calls from Python cost.
_MOST_WORK = 200_000


def _variables_of(graph: ModelGraph, array: Array) -> list[Variable]:
    """The coefficients, all loadings and all variances, or nothing unless those are the whole."""
    parts = [graph.once(factor_parts, x) for x in array.covariances if x is not None]
    is_whole = array.is_observed and array.missing is None and not array.skips_missing
    # A random sigma2 needs `ModeScaleMove`, since the kernel trades scale only among the modes.
    if not (parts and all(parts) and is_whole) or graph.parents(array.sigma2_expression):
        return []
    loadings, variances = zip(*parts, strict=True)
    if not all(graph.value_shape(rv)[1] for rv in loadings):
        # To the kernel, a mode with no factors has no variances either.
        return []
    variables = [*array.mean.coefficients.variables, *loadings, *variances]
    return variables if len(set(variables)) == len(variables) else []


def _suits_the_kernel(array: Array) -> bool:
    work = (1 + array.mean.coefficients.width) * array.size * sum(array.shape)
    # The kernel needs at least as many fibres along each mode as that mode has levels.
    has_enough_fibres = max(array.shape) ** 2 <= array.size
    return work <= _MOST_WORK and has_enough_fibres


class SeparableSweepStep(CheckedStep):
    """Does the work of `RegressionStep`, `FactorCovarianceStep` and `ModeScaleMove` in one call.

    In a small array, those steps spend most of their time in Python.

    Parameters
    ----------
    vars
        The coefficients of a fully observed `ArrayNormal`, and the loadings and variances of all
        its modes that have a covariance. Their priors have the form of `separable_factor`'s.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "separable_sweep"
    fuses = RegressionStep, FactorCovarianceStep, ModeScaleMove
    _repeats = True
    # Storing a draw costs about as much as a sweep, so each update makes several.
    _sweeps = 2
    # Each scatter serves this many draws of a mode's scores, loadings and variances.
    _draws_per_scatter = 3

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for array in arrays(graph):
            if (variables := _variables_of(graph, array)) and _suits_the_kernel(array):
                yield variables

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        suitable = filter(_suits_the_kernel, arrays(graph))
        found = [array for array in suitable if set(_variables_of(graph, array)) == mine]
        if not found:
            raise StepDoesNotApply("it needs all coefficients and factors of a small, whole array")
        self._array = array = found[0]
        coefficients = array.mean.coefficients.variables
        self._coefficients = GaussianBlock(graph, coefficients, 1)
        rest = array.mean.parents.difference(coefficients)
        self.require_fixed(rest | self._coefficients.parents, "a prior or the rest of the mean")
        self._state = FlatState(graph, _variables_of(graph, array))
        covariates = [np.zeros(array.shape), *array.mean.covariates(coefficients)]
        self._arrays = np.reshape(covariates, (len(covariates), array.size))
        self._bind_modes(graph)

    def _bind_modes(self, graph: ModelGraph) -> None:
        start = self.start()
        self._priors: list[LoadingsPrior | GammaPrior] = []
        ranks = np.zeros(len(self._array.shape), np.int64)
        weights: list[Floats] = []
        gammas: list[list[Floats]] = []
        for mode, covariance in enumerate(self._array.covariances):
            if covariance is None:
                continue
            Lambda, D2 = graph.once(factor_parts, covariance)
            loadings = LoadingsPrior(graph, Lambda, D2)
            variances = GammaPrior(graph, D2)
            if loadings.parents or variances.parents or not loadings.is_tied:
                raise StepDoesNotApply(f"{Lambda.name} or {D2.name} has a prior of another form")
            loadings.require_proportional(graph, D2)
            self._priors += [loadings, variances]
            ranks[mode] = graph.value_shape(Lambda)[1]
            weights.append((loadings.precisions(start) * variances.value(start)[:, None]).ravel())
            gammas.append(variances.shape_and_rate(start))
        sizes = np.array(self._array.shape, np.int64)
        shapes, rates = map(np.concatenate, zip(*gammas, strict=True))
        self._modes = FactorModes(
            sizes,
            ranks,
            np.cumsum([0, *(sizes * ranks)]),
            np.cumsum([0, *(sizes * (ranks > 0))]),
            np.concatenate(weights),
            shapes,
            rates,
        )

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._array.log_density(point) | self._coefficients.log_prior(point, given)
        for prior in self._priors:
            density |= prior.log_density(point, given)
        return density

    def update(self, point: Point) -> Update:
        return self._repeat(point, 1)

    def _repeat(self, point: Point, times: int) -> Update:
        arrays = self._arrays.copy()
        arrays[0] = self._array.errors(point).ravel()
        arrays /= math.sqrt(self._array.sigma2(point))
        _, gradient, precision = self._coefficients.expand(point)
        state = self._state.read(point)
        separable_sweeps_in_place(
            self.rng,
            times * self._sweeps,
            self._draws_per_scatter,
            state,
            arrays,
            gradient[0],
            precision,
            self._modes,
        )
        return self._state.write(state), {}
