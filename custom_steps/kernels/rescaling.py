"""The conditional of a scale that multiplies some variables and divides others."""

import math

import numpy as np

from .jit import Floats, kernel


@kernel
def _drop(power: float, up: float, down: float, offset: float) -> float:
    """How far the log density lies below its mode, at this offset from it."""
    return up * math.expm1(offset) + down * math.expm1(-offset) - power * offset


@kernel
def draw_log_scale(rng: np.random.Generator, power: float, up: float, down: float) -> float:
    """An exact draw of u from ``exp(power u - up e^u - down e^-u)``, or 0 if that is improper.

    e^u is generalised inverse Gaussian. The density is log-concave, so a flat top and two
    exponential tails enclose it.
    """
    if not ((up > 0 or power < 0) and (down > 0 or power > 0) and up + down < np.inf):
        return 0.0
    radical = math.hypot(power, 2 * math.sqrt(up) * math.sqrt(down))
    peak = (power + radical) / (2 * up) if power > 0 else 2 * down / (radical - power)
    up = up * peak
    down = down / peak
    right = left = min(math.sqrt(2 / radical), 1.0)
    while _drop(power, up, down, right) < 0.5:
        right *= 2
    while _drop(power, up, down, -left) < 0.5:
        left *= 2
    # Beyond each edge, the line from the mode through it lies above the log density.
    right_drop = _drop(power, up, down, right)
    left_drop = _drop(power, up, down, -left)
    right_mass = math.exp(-right_drop) * right / right_drop
    left_mass = math.exp(-left_drop) * left / left_drop
    while True:
        position = (left + right + right_mass + left_mass) * rng.random() - left
        offset = position
        bound = 0.0
        if position > right:
            edge, drop = (
                (right, right_drop) if position < right + right_mass else (-left, left_drop)
            )
            bound = drop + rng.standard_exponential()
            offset = edge * bound / drop
        if rng.standard_exponential() > _drop(power, up, down, offset) - bound:
            return math.log(peak) + offset


@kernel
def _orbit_height(orbits: Floats, exponents: Floats, u: float) -> float:
    total = 0.0
    for k in range(exponents.size):
        v = exponents[k] * u
        total += orbits[k, 0] * v - orbits[k, 1] * math.exp(v) - orbits[k, 2] * math.exp(-v)
    return total


@kernel
def slice_log_scale(rng: np.random.Generator, orbits: Floats, exponents: Floats) -> float:
    """One slice-sampling step from u = 0 for a log scale that several variables share.

    Row k of `orbits` is (power, up, down). It adds ``power v - up e^v - down e^-v`` to the log
    density, at v = exponents[k] u.
    """
    level = _orbit_height(orbits, exponents, 0.0) - rng.standard_exponential()
    if not math.isfinite(level):
        return 0.0
    left = -rng.random()
    right = left + 1
    while _orbit_height(orbits, exponents, left) > level:
        left -= 1
    while _orbit_height(orbits, exponents, right) > level:
        right += 1
    while True:
        u = left + (right - left) * rng.random()
        if _orbit_height(orbits, exponents, u) >= level:
            return u
        left, right = (u, right) if u < 0 else (left, u)


@kernel
def draw_column_scales(rng: np.random.Generator, orbits: Floats, uses: Floats) -> Floats:
    """Log multipliers (factors, R) of each column's variance that leave a CP product as it is.

    orbits: (factors, R, 3), each column's (power, up, down) as in `slice_log_scale`.
    uses: the number of modes that each factor matrix serves.
    """
    count, rank = orbits.shape[:2]
    logs = np.zeros((count, rank))
    pair = np.empty((2, 3))
    for r in range(rank):
        for first in range(count):
            members = first, (first + 1) % count
            exponents = np.array([1 / uses[members[0]], -1 / uses[members[1]]])
            for side in range(2):
                k = members[side]
                pair[side, 0] = orbits[k, r, 0]
                pair[side, 1] = orbits[k, r, 1] * math.exp(logs[k, r])
                pair[side, 2] = orbits[k, r, 2] * math.exp(-logs[k, r])
            u = slice_log_scale(rng, pair, exponents)
            for side in range(2):
                logs[members[side], r] += exponents[side] * u
    return logs


@kernel
def _multiplier_height(
    u: float, curvature: float, slope: float, power: float, first: float, second: float
) -> float:
    g = math.exp(u)
    return (g - 1) * (slope - curvature * (g - 1) / 2) + power * u - (first + second / g) / g


@kernel
def slice_multiplier(
    rng: np.random.Generator,
    curvature: float,
    slope: float,
    power: float,
    first: float,
    second: float,
) -> float:
    """One slice-sampling step from g = 1 for a multiplier of normal effects and of their scale.

    In log g, the log density is a likelihood with this slope and curvature in g at 1, plus
    ``power log g - first / g - second / g^2``.
    """
    shape = curvature, slope, power, first, second
    level = _multiplier_height(0.0, *shape) - rng.standard_exponential()
    if not math.isfinite(level):
        return 1.0
    left = -rng.random()
    right = left + 1
    while _multiplier_height(left, *shape) > level:
        left -= 1
    while _multiplier_height(right, *shape) > level:
        right += 1
    while True:
        u = left + (right - left) * rng.random()
        if _multiplier_height(u, *shape) >= level:
            return math.exp(u)
        left, right = (u, right) if u < 0 else (left, u)
