"""The draw of the regression coefficients of an array."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from pytensor.graph.basic import Variable

from ..core import CheckedStep, Update
from ..graph import Density, GaussianBlock, ModelGraph, Point, StepDoesNotApply
from ..kernels import modes
from ..kernels.array import LARGEST_BLOCK, ArrayDesign
from ..views import arrays


class RegressionStep(CheckedStep):
    """Draws the coefficients in the mean of an `ArrayNormal` from their normal conditional.

    Given the array's missing cells as well, it draws the two jointly. That is the choice when those
    are few: a mostly missing slice and its own coefficients would otherwise mix slowly.

    Parameters
    ----------
    vars
        Any coefficients with normal priors in the mean of one array, with or without its missing
        cells.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "regression"
    _proposes = True
    divisible = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for array in arrays(graph):
            if coefficients := array.mean.coefficients.variables:
                is_few = 0 < array.holes.sum() <= LARGEST_BLOCK
                yield [*coefficients, array.missing] if is_few else coefficients

    def bind(self, graph: ModelGraph) -> None:
        for array in arrays(graph):
            coefficients = [rv for rv in array.mean.coefficients.variables if rv in self.variables]
            if coefficients:
                break
        else:
            raise StepDoesNotApply("it needs coefficients in the mean of an ArrayNormal")
        missing = [rv for rv in self.variables if rv not in coefficients]
        if missing not in ([], [array.missing]):
            raise StepDoesNotApply(f"{missing[0].name} is not a coefficient of {array.rv.name}")
        self._array = array
        self._block = GaussianBlock(graph, coefficients + missing, 1, coefficients)
        self.require_fixed(self._block.parents, "the prior of a coefficient")
        self.require_fixed(array.spread_parents, f"the covariance of {array.rv.name}")

        if self._block.variables == array.mean.coefficients.variables:
            self._design = array.mean.design
        else:
            # A missing cell is a coefficient with a flat prior, on minus that cell's indicator.
            cells = np.flatnonzero(array.holes) if missing else ()
            indicators = (-np.eye(1, array.size, cell).reshape(array.shape) for cell in cells)
            covariates = chain(array.mean.covariates(coefficients), indicators)
            self._design = ArrayDesign(covariates, array.shape)

    def log_density(self, point: Point, given: Point) -> Density:
        return self._array.log_density(point) | self._block.log_prior(point, given)

    def _least_squares_start(self, point: Point) -> Point:
        """At the start of a chain, put the coefficients and missing cells at a least-squares fit.

        PyMC starts missing cells at the prior mean, which a factor can mistake for a pattern. Only
        that start has no error in any missing cell, so no later draw is affected.
        """
        array = self._array
        errors = array.errors(point)
        if np.abs(errors[array.holes]).max() > 1e-14 * np.abs(errors).max():
            return point
        values, gradient, precision = self._block.expand(point)
        variance = errors[~array.holes].var() or 1.0
        increment = modes.draw_increment(
            np.zeros(values.size),
            gradient[0] + self._design.products(errors) / variance,
            precision + self._design.gram_of_cells(~array.holes) / variance,
        )
        point = point | self._block.write(values + increment)
        return point | {self.graph.value_name(array.missing): array.mean(point)[array.holes]}

    def update(self, point: Point) -> Update:
        if self._array.missing is not None and self._array.missing not in self.variables:
            point = self._least_squares_start(point)
        array = self._array
        sigma2 = array.sigma2(point)
        precisions = list(map(modes.precision_of, array.whiteners(point)))
        values, gradient, precision = self._block.expand(point)
        errors = array.errors(point)
        seen = array.seen()
        if seen is not None:
            # Drawing the missing errors, using them and dropping them keeps the Gram matrix simple.
            errors = errors + (1 - seen) * self.rng.normal(0, np.sqrt(sigma2), seen.shape)
        weighted = modes.tucker(precisions, errors)
        increment = modes.draw_increment(
            self.rng.standard_normal(values.size),
            gradient[0] + self._design.products(weighted) / sigma2,
            precision + self._design.gram(precisions) / sigma2,
        )
        return point | self._block.write(values + increment), {}
