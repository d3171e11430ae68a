"""The likelihood of cells that are known to lie in intervals, with their Z integrated out.

A cell with equal bounds is known exactly. The first three entries of the position move all cells
at once: the log of the errors' deviation, and a shift and a log stretch of the bounds between
ranked levels.

The errors of a directed pair are sqrt(|rho|) times a shared standard normal, which the tail of the
position holds, plus independent noise. So the cells are independent in every structure.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit import Floats, Integers, helper, inlined, kernel
from ...normal import draw_within, log_between, log_cdf_and_slope

LOG_DEVIATION = 0
SHIFT = 1
LOG_STRETCH = 2
CELL_COORDINATES = 3
_LOG_PEAK = -math.log(2 * math.pi) / 2


class Cells(NamedTuple):
    """What the ties say of Z, and what stays fixed of its distribution."""

    lower: Floats  # (cells,)
    upper: Floats  # (cells,)
    offset: Floats  # (cells,) the part of the mean that does not move
    pairs: Integers  # (2, pairs) the cells that share noise
    rho: float
    pivot: float  # which a stretch leaves in place
    stretched: float  # the dimensions that a stretch multiplies
    shape: float  # of the error variance's inverse-gamma prior
    rate: float


@inlined
def _loadings(position: Floats, rho: float) -> tuple[float, float, float]:
    """What multiplies the shared noise in a pair's first and second cell, and a cell's own."""
    deviation = math.exp(position[LOG_DEVIATION])
    shared = deviation * math.sqrt(abs(rho))
    return shared, math.copysign(shared, rho), deviation * math.sqrt(1 - abs(rho))


@helper
def add_shared_noise(mean: Floats, position: Floats, cells: Cells) -> None:
    first, second, _ = _loadings(position, cells.rho)
    count = cells.pairs.shape[1]
    for pair in range(count):
        noise = position[position.size - count + pair]
        mean[cells.pairs[0, pair]] += first * noise
        mean[cells.pairs[1, pair]] += second * noise


@kernel
def draw_shared_noise(noise: Floats, errors: Floats, pairs: Integers, rho: float) -> Floats:
    """Each pair's shared noise, given errors of variance 1 and a standard normal for each pair."""
    sign = math.copysign(1.0, rho)
    slope = math.sqrt(abs(rho)) / (1 + abs(rho))
    deviation = math.sqrt((1 - abs(rho)) / (1 + abs(rho)))
    shared = np.empty(noise.size)
    for pair in range(noise.size):
        total = errors[pairs[0, pair]] + sign * errors[pairs[1, pair]]
        shared[pair] = slope * total + deviation * noise[pair]
    return shared


@helper
def _between(lower: float, upper: float) -> tuple[float, float, float]:
    """The log probability of a finite interval, and its slopes in the two bounds."""
    value = log_between(lower, upper)
    at_lower = math.exp(_LOG_PEAK - lower * lower / 2 - value)
    return value, -at_lower, math.exp(_LOG_PEAK - upper * upper / 2 - value)


@helper
def log_likelihood(mean: Floats, position: Floats, cells: Cells, gradient: Floats) -> float:
    """The log density of the cells, of their own coordinates and of the shared noise.

    `mean` includes the shared noise, and is overwritten with the slope in each of its cells.
    The entries of `gradient` for those coordinates and that noise are set.
    """
    first, second, deviation = _loadings(position, cells.rho)
    precision = 1 / deviation
    stretch = math.exp(position[LOG_STRETCH])
    origin = cells.pivot + position[SHIFT]
    density = 0.0
    exact = 0
    # Sums of each standardised bound's slope: plain, times the bound, and times its raw value.
    slopes = by_bound = by_raw = 0.0
    for cell in range(mean.size):
        lower = cells.lower[cell] - cells.pivot
        upper = cells.upper[cell] - cells.pivot
        raw = upper if lower == -np.inf else lower
        if raw == np.inf:
            mean[cell] = 0.0
            continue
        bound = (origin + stretch * raw - mean[cell]) * precision
        if lower == -np.inf or upper == np.inf:
            sign = 1.0 if lower == -np.inf else -1.0
            value, slope = log_cdf_and_slope(sign * bound)
            slope *= sign
        elif lower == upper:
            value = -bound * bound / 2
            slope = -bound
            exact += 1
        else:
            width = upper - lower
            value, slope, upper_slope = _between(bound, bound + stretch * width * precision)
            slope += upper_slope
            by_bound += upper_slope * stretch * width * precision
            by_raw += upper_slope * width
        density += value
        slopes += slope
        by_bound += slope * bound
        by_raw += slope * raw
        mean[cell] = -slope * precision

    count = cells.pairs.shape[1]
    by_noise = 0.0
    for pair in range(count):
        place = position.size - count + pair
        pull = first * mean[cells.pairs[0, pair]] + second * mean[cells.pairs[1, pair]]
        density -= position[place] ** 2 / 2
        gradient[place] = pull - position[place]
        by_noise += pull * position[place]

    power = exact + 2 * cells.shape
    rate = cells.rate * math.exp(-2 * position[LOG_DEVIATION])
    gradient[LOG_DEVIATION] = by_noise - by_bound - power + 2 * rate
    gradient[SHIFT] = slopes * precision
    gradient[LOG_STRETCH] = by_raw * stretch * precision + cells.stretched
    density += cells.stretched * position[LOG_STRETCH]
    return density - power * position[LOG_DEVIATION] - rate


@kernel
def draw_latent(rng: np.random.Generator, mean: Floats, position: Floats, cells: Cells) -> Floats:
    """Z within its moved bounds, or nothing if rounding has closed an interval.

    A directed network's diagonal is in no pair, and the caller must draw it.
    """
    center = mean.copy()
    add_shared_noise(center, position, cells)
    _, _, deviation = _loadings(position, cells.rho)
    stretch = math.exp(position[LOG_STRETCH])
    origin = cells.pivot + position[SHIFT]
    latent = np.empty(mean.size)
    for cell in range(mean.size):
        lower = origin + stretch * (cells.lower[cell] - cells.pivot)
        upper = origin + stretch * (cells.upper[cell] - cells.pivot)
        if cells.lower[cell] == cells.upper[cell]:
            latent[cell] = lower
            continue
        least = (lower - center[cell]) / deviation
        most = (upper - center[cell]) / deviation
        latent[cell] = center[cell] + deviation * draw_within(rng, least, most)
        if not lower < latent[cell] < upper:
            return np.empty(0)
    return latent
