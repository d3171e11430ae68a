"""Latent relations that each lie in an interval (Fosdick 2013, 4.4.2, 4.4.3 and C.1.5).

Off-diagonal cells are packed in (2, pairs) arrays, one row for each triangle, so that a triangle is
contiguous in memory. Their `limits` are (1, 2, pairs) signs, +1 for a tie, -1 for none and 0 for a
free cell; or (2, 2, pairs) lower and upper bounds, which are equal for a cell that cannot move.
"""

import math

import numpy as np

from pymc_multiway.custom_steps.kernels.dyadic_mean import SENDER
from pymc_multiway.custom_steps.kernels.jit import Floats, kernel
from pymc_multiway.custom_steps.kernels.normal import (
    draw_between,
    draw_excess,
    draw_within,
    log_between,
    log_cdf,
)


@kernel
def pack_pairs(matrix: Floats) -> Floats:
    nodes, start = matrix.shape[1], 0
    packed = np.empty((2, len(matrix) * (nodes - 1) // 2))
    for row in range(len(matrix)):
        i = row % nodes
        for j in range(i):
            packed[0, start + j] = matrix[row, j]
            packed[1, start + j] = matrix[row - i + j, i]
        start += i
    return packed


@kernel
def unpack_pairs(packed: Floats, diagonal: Floats) -> Floats:
    nodes, start = 1 + packed.size // diagonal.size, 0
    matrix = np.empty((diagonal.size, nodes))
    for row in range(diagonal.size):
        i = row % nodes
        matrix[row, i] = diagonal[row]
        for j in range(i):
            matrix[row, j] = packed[0, start + j]
            matrix[row - i + j, i] = packed[1, start + j]
        start += i
    return matrix


def diagonal_of(matrix: Floats) -> Floats:
    return matrix.reshape(-1, matrix.shape[1] ** 2)[:, :: matrix.shape[1] + 1].flatten()


@kernel
def triangle_log_probability(
    latent: Floats, mean: Floats, limits: Floats, triangle: int, rho: float, sigma2: float
) -> float:
    """The log probability of one triangle's intervals, given the other's latent values."""
    if not -1 < rho < 1:
        return -np.inf
    scale = 1 / math.sqrt(sigma2 * (1 - rho**2))
    total, log_scale = 0.0, math.log(scale)
    for pair in range(latent.shape[1]):
        center = mean[triangle, pair] + rho * (
            latent[1 - triangle, pair] - mean[1 - triangle, pair]
        )
        if len(limits) == 1:
            sign = limits[0, triangle, pair]
            total += log_cdf(sign * scale * center) if sign != 0 else 0.0
            continue
        lower, upper = limits[0, triangle, pair], limits[1, triangle, pair]
        if lower == upper:
            total += log_scale - (scale * (lower - center)) ** 2 / 2
        else:
            total += log_between(scale * (lower - center), scale * (upper - center))
    return total


@kernel
def draw_triangle_in_place(
    rng: np.random.Generator,
    latent: Floats,
    mean: Floats,
    limits: Floats,
    triangle: int,
    rho: float,
    sigma2: float,
) -> None:
    """Draw one triangle from its truncated normal conditional, given the other."""
    deviation = math.sqrt(sigma2 * (1 - rho**2))
    scale = 1 / deviation
    for pair in range(latent.shape[1]):
        reverse_error = latent[1 - triangle, pair] - mean[1 - triangle, pair]
        center, sign = mean[triangle, pair] + rho * reverse_error, limits[0, triangle, pair]
        if len(limits) == 2:
            lower, upper = limits[0, triangle, pair], limits[1, triangle, pair]
            if lower < upper:
                drawn = center + deviation * draw_within(
                    rng, scale * (lower - center), scale * (upper - center)
                )
                latent[triangle, pair] = drawn if lower < drawn < upper else latent[triangle, pair]
        elif sign == 0:
            latent[triangle, pair] = center + deviation * rng.standard_normal()
        else:
            latent[triangle, pair] = sign * deviation * draw_excess(rng, -sign * center * scale)


@kernel
def _slack(latent: Floats, signs: Floats, role: int) -> tuple[Floats, Floats]:
    """How far each row (role SENDER) or column can fall and rise with its signs kept."""
    nodes = latent.shape[1]
    lower, upper = np.full(nodes, -np.inf), np.full(nodes, np.inf)
    for i in range(len(latent)):
        if role == SENDER:
            low, high = lower[i % nodes], upper[i % nodes]
            for j in range(nodes):
                low = max(low, -latent[i, j] if signs[i, j] > 0 else -np.inf)
                high = min(high, -latent[i, j] if signs[i, j] < 0 else np.inf)
            lower[i % nodes], upper[i % nodes] = low, high
        else:
            for j in range(nodes):
                lower[j] = max(lower[j], -latent[i, j] if signs[i, j] > 0 else -np.inf)
                upper[j] = min(upper[j], -latent[i, j] if signs[i, j] < 0 else np.inf)
    return lower, upper


@kernel
def translate(
    rng: np.random.Generator,
    latent: Floats,
    signs: Floats,
    role: int,
    gradient: Floats,
    precision: float,
) -> tuple[Floats, Floats]:
    """Draw a shift for each row (role SENDER) or column, as in equations 4.13 and 4.14.

    latent, signs: (n, n); `gradient` (n,) and `precision` are those of the effects' prior.
    Returns the shifted latent matrix and the shifts.
    """
    nodes = latent.shape[1]
    lower, upper = _slack(latent, signs, role)
    deviation = 1 / math.sqrt(precision)
    shifts = np.empty(nodes)
    for i in range(nodes):
        center = gradient[i] / precision
        low, high = (lower[i] - center) / deviation, (upper[i] - center) / deviation
        shift = center + deviation * draw_between(rng, low, high)
        # Rounding can land on a bound, and staying put is always allowed.
        shifts[i] = shift if lower[i] < shift < upper[i] else 0.0

    shifted = np.empty(latent.shape)
    for i in range(len(latent)):
        own = shifts[i % nodes]
        for j in range(nodes):
            shifted[i, j] = latent[i, j] + (own if role == SENDER else shifts[j])
    return shifted, shifts
