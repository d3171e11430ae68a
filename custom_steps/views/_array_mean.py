"""The mean of an array."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from pytensor.graph.basic import Variable

from ..graph import Mean, Point
from ..kernels import Floats
from ..kernels.array import ArrayDesign
from ._cp_term import CpTerm


class ArrayMean(Mean):
    """The mean of an array: <X, beta> + a CP product + an offset."""

    cp: CpTerm | None = None

    def _claim(self, group: list[Variable], order: float) -> bool:
        if self.cp is not None or self._is_shared(group):
            return False
        self.cp = CpTerm.match(self._graph, group, self._groups[frozenset(group)], self.shape)
        return self.cp is not None

    @cached_property
    def design(self) -> ArrayDesign:
        return ArrayDesign(self.covariates(self.coefficients.variables), self.shape)

    @property
    def is_zero(self) -> bool:
        return not self.parents and self.offset is None

    @property
    def is_only_cp(self) -> bool:
        return self.cp is not None and self.offset is None and not self.coefficients.width

    def without_cp(self, point: Point) -> Floats:
        """The regression and the offset."""
        if self.coefficients.width:
            mean = self.design.times(self.coefficients.read(point)[0])
        else:
            mean = np.zeros(self.shape)
        if self.offset is not None:
            mean += self.offset(point)
        return mean

    def __call__(self, point: Point) -> Floats:
        if self.cp is None:
            return self.without_cp(point)
        return self.cp(point) if self.is_only_cp else self.cp(point) + self.without_cp(point)

    def average(self, draws: Mapping[str, Floats]) -> Floats:
        """The mean over draws, which have one leading axis, with no array kept for each."""
        beta = self._stacked(self.coefficients, draws).mean(0)[0]
        mean = self.design.times(beta) + self._average_offset(draws)
        return mean if self.cp is None else mean + self.cp.average(draws)
