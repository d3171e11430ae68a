"""Packed latent relations that each lie in an interval (Fosdick 2013, 4.4.3 and C.1.5)."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit import Floats, Integers, inlined, kernel
from ..normal import draw_excess, draw_within, log_between, sum_log_cdf
from .pairs import BLOCK, diagonal_places


class Limits(NamedTuple):
    """The interval of each cell given the others: its bounds if there are any, else its sign."""

    signs: Integers  # (2, pairs): +1 for a tie, -1 for none and 0 for a free cell
    bounds: Floats  # (2, 2, pairs) lower and upper, equal for a cell that cannot move; or empty


@kernel
def surer_sides(latent: Floats, errors: Floats, limits: Limits, sigma2: float) -> Integers:
    """The side of each pair whose mean lies deeper inside its interval.

    The choice must not depend on Z, so rounding may not decide between two equal means.
    """
    margin = 1e-6 * math.sqrt(sigma2)
    signs, bounds = limits
    sides = np.empty(latent.shape[1], np.uint8)
    for p in range(sides.size):
        out = latent[0, p] - errors[0, p]
        back = latent[1, p] - errors[1, p]
        if bounds.size:
            out = min(out - bounds[0, 0, p], bounds[1, 0, p] - out)
            back = min(back - bounds[0, 1, p], bounds[1, 1, p] - back)
        else:
            out = signs[0, p] * out if signs[0, p] else np.inf
            back = signs[1, p] * back if signs[1, p] else np.inf
        sides[p] = back > out + margin
    return sides


@inlined
def _mean_and_reverse_error(
    latent: Floats, errors: Floats, side: np.uint8, p: Any
) -> tuple[float, float]:
    return latent[side, p] - errors[side, p], errors[np.uint8(side ^ 1), p]


@kernel
def log_probability(
    latent: Floats, errors: Floats, limits: Limits, sides: Integers, sigma2: float, rho: float
) -> float:
    """The log probability of the interval on one side of each pair, given the other's value."""
    if not -1 < rho < 1:
        return -np.inf
    signs, bounds = limits
    scale = 1 / math.sqrt(sigma2 * (1 - rho**2))
    total = 0.0
    log_scale = math.log(scale)
    if bounds.size:
        for pair, side in enumerate(sides):
            mean, reverse = _mean_and_reverse_error(latent, errors, side, pair)
            lower = scale * (bounds[0, side, pair] - mean - rho * reverse)
            upper = scale * (bounds[1, side, pair] - mean - rho * reverse)
            is_fixed = bounds[0, side, pair] == bounds[1, side, pair]
            total += log_scale - lower**2 / 2 if is_fixed else log_between(lower, upper)
        return total
    depths = np.empty(BLOCK)
    for first in range(0, sides.size, BLOCK):
        count = min(BLOCK, sides.size - first)
        # Reading both sides lets the loop vectorise.
        for k in range(count):
            p = np.uint64(first + k)
            out = latent[0, p] - errors[0, p] + rho * errors[1, p]
            back = latent[1, p] - errors[1, p] + rho * errors[0, p]
            is_back = float(sides[p])
            sign = (1 - is_back) * signs[0, p] + is_back * signs[1, p]
            depth = scale * sign * ((1 - is_back) * out + is_back * back)
            depths[k] = depth if sign != 0 else np.inf
        total += sum_log_cdf(depths[:count])
    return total


@kernel
def draw_sides_in_place(
    rng: np.random.Generator,
    latent: Floats,
    errors: Floats,
    limits: Limits,
    sides: Integers,
    turns: int,
    nodes: int,
    rho: float,
    sigma2: float,
) -> None:
    """Draw one side of each pair of Z from its truncated normal, given the other side.

    With two `turns` the other side is drawn next. The diagonal comes last, and the errors are kept
    current. Most cells accept an untruncated draw, which needs no branch; the rest are drawn again.
    """
    signs, bounds = limits
    deviation = math.sqrt(sigma2 * (1 - rho**2))
    rejected = np.empty(BLOCK, np.uint64)
    for first in range(0, sides.size, BLOCK):
        for turn in range(turns):
            count = np.uint64(0)
            for p in range(np.uint64(first), np.uint64(min(first + BLOCK, sides.size))):
                rejected[count] = p
                if bounds.size:
                    count += np.uint64(1)
                    continue
                side = np.uint8(sides[p] ^ turn)
                mean, reverse = _mean_and_reverse_error(latent, errors, side, p)
                error = rho * reverse + deviation * rng.standard_normal()
                sign = signs[side, p]
                latent[side, p] = mean + error
                errors[side, p] = error
                count += np.uint64((sign != 0) & (sign * (mean + error) <= 0))
            for p in rejected[:count]:
                side = np.uint8(sides[p] ^ turn)
                mean, reverse = _mean_and_reverse_error(latent, errors, side, p)
                center = mean + rho * reverse
                sign = signs[side, p]
                if bounds.size:
                    lower = bounds[0, side, p]
                    upper = bounds[1, side, p]
                    value = center + deviation * draw_within(
                        rng, (lower - center) / deviation, (upper - center) / deviation
                    )
                    value = value if lower < value < upper else latent[side, p]
                else:
                    value = sign * deviation * draw_excess(rng, -sign * center / deviation)
                latent[side, p] = value
                errors[side, p] = value - mean
    for p in diagonal_places(latent, nodes):
        mean = latent[0, p] - errors[0, p]
        error = math.sqrt(sigma2 * (1 + rho)) * rng.standard_normal()
        latent[0, p] = latent[1, p] = mean + error
        errors[0, p] = errors[1, p] = error
