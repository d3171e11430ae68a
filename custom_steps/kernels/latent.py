"""Latent relations under sign constraints (Fosdick 2013, 4.4.2, 4.4.3 and C.1.5).

A sign is +1 for a tie, -1 for none and 0 for a free cell. Off-diagonal cells are packed in
(2, pairs) arrays, one row for each triangle, so that a triangle is contiguous in memory.
"""

import math

import numpy as np

from pymc_multiway.custom_steps.kernels.dyadic_mean import SENDER
from pymc_multiway.custom_steps.kernels.jit import Floats, kernel
from pymc_multiway.custom_steps.kernels.normal import draw_between, draw_excess, log_cdf


@kernel
def pack_pairs(matrix: Floats) -> Floats:
    nodes = matrix.shape[0]
    packed = np.empty((2, nodes * (nodes - 1) // 2))
    for i in range(nodes):
        start = i * (i - 1) // 2
        for j in range(i):
            packed[0, start + j] = matrix[i, j]
            packed[1, start + j] = matrix[j, i]
    return packed


@kernel
def unpack_pairs(packed: Floats, diagonal: Floats) -> Floats:
    matrix = np.empty((diagonal.size, diagonal.size))
    for i in range(diagonal.size):
        start = i * (i - 1) // 2
        matrix[i, i] = diagonal[i]
        for j in range(i):
            matrix[i, j] = packed[0, start + j]
            matrix[j, i] = packed[1, start + j]
    return matrix


@kernel
def triangle_log_probability(
    latent: Floats, mean: Floats, signs: Floats, triangle: int, rho: float, sigma2: float
) -> float:
    """The log probability of one triangle's signs, given the other's latent values."""
    if not -1 < rho < 1:
        return -np.inf
    scale = 1 / math.sqrt(sigma2 * (1 - rho**2))
    total = 0.0
    for pair in range(latent.shape[1]):
        sign = signs[triangle, pair]
        if sign != 0:
            reverse_error = latent[1 - triangle, pair] - mean[1 - triangle, pair]
            total += log_cdf(sign * scale * (mean[triangle, pair] + rho * reverse_error))
    return total


@kernel
def draw_triangle_in_place(
    rng: np.random.Generator,
    latent: Floats,
    mean: Floats,
    signs: Floats,
    triangle: int,
    rho: float,
    sigma2: float,
) -> None:
    """Draw one triangle from its truncated normal conditional, given the other."""
    deviation = math.sqrt(sigma2 * (1 - rho**2))
    scale = 1 / deviation
    for pair in range(latent.shape[1]):
        reverse_error = latent[1 - triangle, pair] - mean[1 - triangle, pair]
        center, sign = mean[triangle, pair] + rho * reverse_error, signs[triangle, pair]
        if sign == 0:
            latent[triangle, pair] = center + deviation * rng.standard_normal()
        else:
            latent[triangle, pair] = sign * deviation * draw_excess(rng, -sign * center * scale)


@kernel
def _slack(latent: Floats, signs: Floats, role: int) -> tuple[Floats, Floats]:
    """How far each row (role SENDER) or column can fall and rise with its signs kept."""
    nodes = latent.shape[0]
    lower, upper = np.full(nodes, -np.inf), np.full(nodes, np.inf)
    for i in range(nodes):
        if role == SENDER:
            low, high = -np.inf, np.inf
            for j in range(nodes):
                low = max(low, -latent[i, j] if signs[i, j] > 0 else -np.inf)
                high = min(high, -latent[i, j] if signs[i, j] < 0 else np.inf)
            lower[i], upper[i] = low, high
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
    nodes = latent.shape[0]
    lower, upper = _slack(latent, signs, role)
    deviation = 1 / math.sqrt(precision)
    shifts = np.empty(nodes)
    for i in range(nodes):
        center = gradient[i] / precision
        low, high = (lower[i] - center) / deviation, (upper[i] - center) / deviation
        shift = center + deviation * draw_between(rng, low, high)
        # Rounding can land on a bound, and staying put is always allowed.
        shifts[i] = shift if lower[i] < shift < upper[i] else 0.0

    shifted = np.empty((nodes, nodes))
    for i in range(nodes):
        for j in range(nodes):
            shifted[i, j] = latent[i, j] + (shifts[i] if role == SENDER else shifts[j])
    return shifted, shifts
