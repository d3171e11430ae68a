"""The density of a network's errors E (Fosdick 2013, C.1.3). NaN marks a missing cell.

Here and in the other network kernels, repeated networks lie one above the other, (T n, n).
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_multiway.custom_steps.kernels.jit import Floats, Integers, kernel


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
        return self.sums + self.differences + self.singles

    def quadratic_form(self, rho: float) -> float:
        return (
            self.sum_squares / (1 + rho) + self.difference_squares / (1 - rho) + self.single_squares
        )

    def log_density(self, rho: float, sigma2: float) -> float:
        if not -1 < rho < 1:
            return -math.inf
        log_determinant = (
            self.cells * math.log(sigma2)
            + self.sums * math.log1p(rho)
            + self.differences * math.log1p(-rho)
        )
        return -(log_determinant + self.quadratic_form(rho) / sigma2) / 2


@kernel
def _moments(errors: Floats) -> tuple[float, float, float, float, float, float]:
    pairs = loops = singles = sum_squares = difference_squares = single_squares = 0.0
    for row in range(errors.shape[0]):
        i = row % errors.shape[1]
        if not math.isnan(errors[row, i]):
            loops += 1
            sum_squares += errors[row, i] ** 2
        for j in range(i):
            out, back = errors[row, j], errors[row - i + j, i]
            if not math.isnan(out + back):
                pairs += 1
                sum_squares += (out + back) ** 2 / 2
                difference_squares += (out - back) ** 2 / 2
            elif not (math.isnan(out) and math.isnan(back)):
                singles += 1
                single_squares += back**2 if math.isnan(out) else out**2
    return pairs + loops, sum_squares, pairs, difference_squares, singles, single_squares


def error_moments(errors: Floats) -> ErrorMoments:
    return ErrorMoments(*_moments(errors))


@kernel
def impute_errors_in_place(
    noise: Floats, errors: Floats, cells: Integers, rho: float, sigma2: float
) -> None:
    """Draw the missing errors given the others. noise: (m,); cells: (m, 2), every NaN's index."""
    for m in range(noise.size):
        row, j = cells[m, 0], cells[m, 1]
        i = row % errors.shape[1]
        back = errors[row - i + j, i]
        if i == j:
            errors[row, j] = math.sqrt(sigma2 * (1 + rho)) * noise[m]
        elif math.isnan(back):
            errors[row, j] = math.sqrt(sigma2) * noise[m]
        else:
            errors[row, j] = rho * back + math.sqrt(sigma2 * (1 - rho**2)) * noise[m]


@kernel
def weigh_errors(errors: Floats, rho: float, sigma2: float) -> Floats:
    """The precision times complete errors: the log density's gradient in the mean."""
    nodes, weight, weighted = errors.shape[1], 1 / (sigma2 * (1 - rho**2)), np.empty(errors.shape)
    for start in range(0, len(errors), nodes):
        own, target = errors[start : start + nodes], weighted[start : start + nodes]
        for i in range(nodes):
            for j in range(nodes):
                target[i, j] = weight * (own[i, j] - rho * own[j, i])
    return weighted


@kernel
def sum_layers(matrix: Floats, nodes: int) -> Floats:
    """Over the repeated networks, which have this many rows each."""
    if len(matrix) == nodes:
        return matrix
    total = np.zeros((nodes, matrix.shape[1]))
    for row in range(len(matrix)):
        target = total[row % nodes]
        for j in range(matrix.shape[1]):
            target[j] += matrix[row, j]
    return total
