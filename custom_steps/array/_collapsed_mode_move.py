"""A move of a mode's one parameter along its ridge, with the mean and holes integrated out."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import ClassVar, NamedTuple

import numpy as np
from pytensor.graph.basic import Variable
from scipy.linalg import lapack

from ..core import CheckedStep, RandomWalk, Update
from ..graph import (
    Density,
    GaussianBlock,
    ModelGraph,
    Point,
    ScalarPrior,
    StepDoesNotApply,
    sole_scalar,
)
from ..kernels import Floats, modes
from ..kernels.array import LARGEST_BLOCK, ArrayDesign
from ..views import Array, arrays
from ._mode_scale_move import scalable_priors


def _governed_modes(graph: ModelGraph) -> Iterator[tuple[Array, int, Variable]]:
    """Each mode whose covariance one free scalar determines, with its array and that scalar."""
    for array in arrays(graph):
        for mode, covariance in enumerate(array.covariances):
            rv = None if covariance is None else sole_scalar(graph, covariance)
            if rv is not None and array.shape[mode] > 1:
                yield array, mode, rv


def _log_innovation(root: Floats) -> float:
    """The mean log variance of a level given those before it, from the mode's whitener.

    For an AR(1) it is log(1 - phi^2). The first level has none before it, and is left out.
    """
    diagonal = root if root.ndim == 1 else root.diagonal()
    return -2 * float(np.log(diagonal[1:]).mean())


class _Collapsed(NamedTuple):
    """A likelihood with normal coefficients integrated out, and their conditional."""

    log_likelihood: float
    root: Floats  # the lower Cholesky factor L of their precision
    pull: Floats  # L^-1 times the gradient at their present values


def _integrate_out(log_density: float, gradient: Floats, precision: Floats) -> _Collapsed:
    """The log integral of a normal density, from its value and derivatives at one place."""
    if not gradient.size:
        return _Collapsed(log_density, precision, gradient)
    root = modes.lower_root(precision)
    pull = lapack.dtrtrs(root, gradient, lower=True)[0]
    return _Collapsed(log_density + pull @ pull / 2 - np.log(root.diagonal()).sum(), root, pull)


class CollapsedModeMove(RandomWalk, CheckedStep):
    """Moves a mode's one parameter, such as an AR(1)'s phi, together with all that pins it.

    A persistent series fixes the variance of its innovations, ``scale (1 - phi^2)``, far better
    than either factor. So the other modes' scale moves with phi, and keeps that product. As phi
    nears 1, a series' errors also stand in for its intercept, and its missing cells follow both.
    So the Metropolis update has the coefficients and missing cells integrated out, and they are
    then drawn afresh.

    Parameters
    ----------
    vars
        The scalar that sets a mode's covariance, and any of these from the same `ArrayNormal`: the
        variables of its scalable covariances, its normal coefficients, and its missing cells.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "collapsed_mode"
    stats_dtypes_shapes: ClassVar = {"collapsed_accept": (np.float64, [])}
    divisible = True
    is_move = True
    _initial_width = 0.5
    _proposals = 3

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for array, _, rv in _governed_modes(graph):
            scales = [x for prior in scalable_priors(graph, array) for x in prior.variables]
            is_few = 0 < array.holes.sum() <= LARGEST_BLOCK
            missing = [array.missing] if is_few else []
            # A refusal drops the first variable that it can blame, so the scalar comes last.
            yield [*array.mean.coefficients.variables, *missing, *scales, rv]

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        found = [x for x in _governed_modes(graph) if x[2] in mine]
        if not found or len(mine) == 1:
            raise StepDoesNotApply("it needs the scalar that sets a mode's covariance, and more")
        array, self._mode, scalar = found[0]
        self._array = array
        self._scales = [x for x in scalable_priors(graph, array) if mine >= set(x.variables)]
        coefficients = [rv for rv in array.mean.coefficients.variables if rv in mine]
        missing = [array.missing] if array.missing in mine else []
        roles = [scalar, *coefficients, *missing, *(x for s in self._scales for x in s.variables)]
        for rv in self.variables:
            if roles.count(rv) != 1:
                raise StepDoesNotApply(f"{rv.name} has no single role in {array.rv.name}", rv)
        if scalar in array.parents_outside([self._mode]):
            raise StepDoesNotApply(f"{scalar.name} reaches {array.rv.name} twice", scalar)
        for rv in array.spread_parents.intersection([*coefficients, *missing]):
            raise StepDoesNotApply(f"the covariance also depends on {rv.name}", rv)

        self._block = GaussianBlock(graph, coefficients + missing, 1, coefficients)
        self._prior = ScalarPrior(graph, scalar, array.as_density(0))
        parents = [self._block.parents, *(scale.parents for scale in self._scales)]
        parents += [graph.term_parents(term) - {scalar} for term in self._prior.terms]
        self.require_fixed(set().union(*parents), "another's prior")
        # A missing cell is a coefficient with a flat prior, on minus that cell's indicator.
        cells = np.flatnonzero(array.holes) if missing else ()
        indicators = (-np.eye(1, array.size, cell).reshape(array.shape) for cell in cells)
        covariates = chain(array.mean.covariates(coefficients), indicators)
        self._design = ArrayDesign(covariates, array.shape)

    def followed(self) -> list[Variable]:
        return [self._array.covariances[self._mode], *self._prior.interpreted]

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._array.log_density(point) | self._block.log_prior(point, given)
        for scale in self._scales:
            density |= scale.log_density(point, given)
        return density | self._prior.log_density(float(point[self._prior.name]), given)

    def _whitener(self, value: float) -> Floats:
        point = {self._prior.name: np.array(value)}
        return modes.whitener(np.asarray(self._array.covariance(point, self._mode)))

    def update(self, point: Point) -> Update:
        array = self._array
        mode = self._mode
        start = float(point[self._prior.name])
        innovation = _log_innovation(self._whitener(start))
        orbits = [scale.orbit(point) for scale in self._scales]
        # A scale takes the more of a change, the flatter its prior is.
        shares = np.array([1 / (1 + abs(orbit.power)) for orbit in orbits])
        shares /= shares.sum()
        errors = array.errors(point)
        sigma2 = array.sigma2(point)
        precisions = list(map(modes.precision_of, array.whiteners(point, (mode,))))
        weighted_by_others = modes.tucker(precisions, errors)
        gram_given = self._design.gram_by_mode(precisions, mode)
        values, prior_gradient, prior_precision = self._block.expand(point)
        visited: dict[float, tuple[float, _Collapsed]] = {}

        def log_target(value: float) -> float:
            try:
                root = self._whitener(value)
                log_scale = innovation - _log_innovation(root) if orbits else 0.0
                precision = modes.precision_of(root / math.sqrt(sigma2 * math.exp(log_scale)))
                weighted = modes.along(precision, weighted_by_others, mode)
                by_cell = log_scale + modes.log_determinant(root) / array.shape[mode]
                collapsed = _integrate_out(
                    -(array.size * by_cell + np.vdot(errors, weighted)) / 2,
                    prior_gradient[0] + self._design.products(weighted),
                    prior_precision + gram_given(precision),
                )
            except FloatingPointError:
                return -math.inf
            visited[value] = log_scale, collapsed
            prior = sum(self._prior.log_density(value, point).values())
            for orbit, share in zip(orbits, shares, strict=True):
                prior += orbit.log_density(share * log_scale)
            return collapsed.log_likelihood + prior

        value, acceptance = self._walk(start, log_target, self._proposals)
        if value not in visited:
            # Rounding has left no factor even at the present point, which the other steps leave.
            return {}, {"collapsed_accept": 0.0}
        log_scale, collapsed = visited[value]
        changes = {self._prior.name: np.array(value)}
        for scale, share in zip(self._scales, shares, strict=True):
            changes |= scale.rescaled(point, share * log_scale)
        if values.size:
            whitened = collapsed.pull + self.rng.standard_normal(values.size)
            increment = lapack.dtrtrs(collapsed.root, whitened, lower=True, trans=1)[0]
            changes |= self._block.write(values + increment)
        return changes, {"collapsed_accept": acceptance}
