"""A normal prior that a Gaussian block uses in place of a variable's own, to make a proposal."""

import math

import numpy as np

from ..kernels import Floats
from ._readers import Point

# Until a point holds others. They are unusual, so that a check can tell them from a true prior.
_DEFAULT_MEAN = 0.13
_DEFAULT_PRECISION = 0.37


class StandIn:
    """Its mean and precision travel in the point, so a step reads them as it does any prior's."""

    parents: frozenset = frozenset()

    def __init__(self, name: str, shape: tuple[int, ...]) -> None:
        self.name = name
        self.shape = shape
        self.size = math.prod(shape)
        self._mean_key = f"{name} stand-in mean"
        self._precision_key = f"{name} stand-in precision"
        self.arranged(1)

    def arranged(self, rows: int, is_diagonal: bool = False) -> "StandIn":
        """Itself, with the entries in this many rows, which share one precision."""
        self.rows = rows
        self.is_diagonal = is_diagonal
        return self

    def read(self, point: Point) -> Floats:
        return point[self.name].reshape(self.rows, -1)

    def as_point(self, mean: Floats, precision: Floats) -> Point:
        return {self._mean_key: mean, self._precision_key: precision}

    def mean(self, point: Point) -> Floats:
        """(rows, width)."""
        if self._mean_key in point:
            return point[self._mean_key]
        return np.full((self.rows, self.size // self.rows), _DEFAULT_MEAN)

    def precision(self, point: Point) -> Floats:
        """(width, width)."""
        if self._precision_key in point:
            return point[self._precision_key]
        return _DEFAULT_PRECISION * np.eye(self.size // self.rows)

    def shaped_mean(self, point: Point) -> Floats:
        return self.mean(point).reshape(self.shape)

    def variances(self, point: Point) -> Floats:
        """Each column's variance, if the precision is diagonal."""
        return 1 / self.precision(point).diagonal()

    def log_density(self, point: Point) -> float:
        deviations = self.read(point) - self.mean(point)
        return -float(np.vdot(deviations @ self.precision(point), deviations)) / 2
