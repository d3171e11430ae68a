"""The mean of an `ArrayNormal`."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from pymc_multiway.custom_steps._mean import Mean
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps.kernels.array_design import ArrayDesign
from pymc_multiway.custom_steps.kernels.jit import Floats


class ArrayMean(Mean):
    """<X, beta> + an offset."""

    @cached_property
    def design(self) -> ArrayDesign:
        return ArrayDesign(self.covariates(self.coefficients.variables), self.shape)

    @property
    def is_zero(self) -> bool:
        return not self.parents and self.offset is None

    def __call__(self, point: Point) -> Floats:
        if self.coefficients.width:
            mean = self.design.times(self.coefficients.read(point)[0])
        else:
            mean = np.zeros(self.shape)
        if self.offset is not None:
            mean += self.offset(point)
        return mean

    def average(self, draws: Mapping[str, Floats]) -> Floats:
        """The mean over draws, which have one leading axis, with no array kept for each."""
        beta = self._stacked(self.coefficients, draws).mean(0)[0]
        return self.design.times(beta) + self._average_offset(draws)
