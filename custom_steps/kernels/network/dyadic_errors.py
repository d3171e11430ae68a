"""The density of a network's errors E (Fosdick 2013, C.1.3). NaN marks a missing cell.

Errors are packed by pair.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, kernel
from .pairs import count_rows, row_start


class ErrorMoments(NamedTuple):
    """Counts and sums of squares of three independent sets of normals."""

    sums: float  # pairs and diagonal cells: variance sigma2 (1 + rho)
    sum_squares: float
    differences: float  # pairs: variance sigma2 (1 - rho)
    difference_squares: float
    singles: float  # cells whose reverse is missing: variance sigma2
    single_squares: float

    @property
    def cells(self) -> float:
        """The number of cells that are not missing."""
        return self.sums + self.differences + self.singles

    def quadratic_form(self, rho: float) -> float:
        """The errors' squared Mahalanobis length at sigma2 = 1."""
        return (
            self.sum_squares / (1 + rho) + self.difference_squares / (1 - rho) + self.single_squares
        )

    def log_density(self, rho: float, sigma2: float) -> float:
        """The errors' log density, up to a constant."""
        if not -1 < rho < 1:
            return -math.inf
        log_determinant = (
            self.cells * math.log(sigma2)
            + self.sums * math.log1p(rho)
            + self.differences * math.log1p(-rho)
        )
        return -(log_determinant + self.quadratic_form(rho) / sigma2) / 2


@kernel
def _moments(errors: Floats, nodes: int) -> tuple[float, float, float, float, float, float]:
    pairs = loops = singles = sum_squares = difference_squares = single_squares = 0.0
    for row in range(count_rows(errors, nodes)):
        i, start = row_start(row, nodes)
        if not math.isnan(errors[0, start + i]):
            loops += 1
            sum_squares += errors[0, start + i] ** 2
        for pair in range(start, start + i):
            out = errors[0, pair]
            back = errors[1, pair]
            if not math.isnan(out + back):
                pairs += 1
                sum_squares += (out + back) ** 2 / 2
                difference_squares += (out - back) ** 2 / 2
            elif not (math.isnan(out) and math.isnan(back)):
                singles += 1
                single_squares += back**2 if math.isnan(out) else out**2
    return pairs + loops, sum_squares, pairs, difference_squares, singles, single_squares


def error_moments(errors: Floats, nodes: int) -> ErrorMoments:
    """The sufficient statistics of packed errors for rho and sigma2."""
    return ErrorMoments(*_moments(errors, nodes))


@kernel
def impute_errors_in_place(
    noise: Floats, errors: Floats, cells: Integers, nodes: int, rho: float, sigma2: float
) -> None:
    """Draw the missing errors given the others.

    noise: (m,); cells: (m, 2), every NaN's index in the (T n, n) matrix.
    """
    for m in range(noise.size):
        row = cells[m, 0]
        j = cells[m, 1]
        i = row % nodes
        side = int(j > i)
        pair = np.int64(row_start(row - i + max(i, j), nodes)[1]) + min(i, j)
        back = errors[1 - side, pair]
        if i == j:
            errors[0, pair] = errors[1, pair] = math.sqrt(sigma2 * (1 + rho)) * noise[m]
        elif math.isnan(back):
            errors[side, pair] = math.sqrt(sigma2) * noise[m]
        else:
            errors[side, pair] = rho * back + math.sqrt(sigma2 * (1 - rho**2)) * noise[m]
