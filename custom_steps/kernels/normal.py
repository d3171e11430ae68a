"""The standard normal's distribution function, and exact draws from its truncations."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from .jit import Floats, inlined, kernel

_TABLE_START = -32.0
_TABLE_END = 8.5
_PIECES_PER_UNIT = 16
_DEGREE = 5


def _table(function: Callable[[Floats], Floats]) -> Floats:
    """A polynomial for each short piece of the axis, interpolating at Chebyshev nodes."""
    nodes = (1 + np.polynomial.chebyshev.chebpts1(_DEGREE + 1)) / 2
    pieces = np.arange((_TABLE_END - _TABLE_START) * _PIECES_PER_UNIT + 1)
    values = function(_TABLE_START + (pieces + nodes[:, None]) / _PIECES_PER_UNIT)
    return np.ascontiguousarray(np.linalg.solve(np.vander(nodes), values).T)


_LOG_CDF_TABLE = _table(log_ndtr)
_CDF_TABLE = _table(ndtr)
_DENSITY_TABLE = _table(lambda x: np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi))


@inlined
def _interpolate(table: Floats, x: float) -> float:
    position = (min(x, _TABLE_END) - _TABLE_START) * _PIECES_PER_UNIT
    piece = np.uint64(position)
    t = position - piece
    value = table[piece, 0]
    for power in range(1, _DEGREE + 1):
        value = value * t + table[piece, power]
    return value


@inlined
def cdf(x: float) -> float:
    """Phi(x), with an absolute error below 1e-12."""
    return _interpolate(_CDF_TABLE, x) if x >= _TABLE_START else 0.0


@inlined
def density(x: float) -> float:
    """phi(x), with an absolute error below 1e-11."""
    return _interpolate(_DENSITY_TABLE, x) if x >= _TABLE_START else 0.0


@inlined
def log_cdf(x: float) -> float:
    """log Phi(x), with an error below 1e-13 max(1, |log Phi(x)|)."""
    if not x >= _TABLE_START:
        r = 1 / (x * x)
        series = 1 - r * (1 - r * (3 - r * (15 - r * (105 - r * 945))))
        return -x * x / 2 + math.log(series / (-x * math.sqrt(2 * math.pi)))
    return _interpolate(_LOG_CDF_TABLE, x)


@inlined
def log_cdf_and_slope(x: float) -> tuple[float, float]:
    """log Phi(x), and its derivative phi(x) / Phi(x) to about nine decimals."""
    if not x >= _TABLE_START:
        return log_cdf(x), -x - 1 / x
    position = (min(x, _TABLE_END) - _TABLE_START) * _PIECES_PER_UNIT
    piece = np.uint64(position)
    t = position - piece
    value = _LOG_CDF_TABLE[piece, 0]
    slope = 0.0
    for power in range(1, _DEGREE + 1):
        slope = slope * t + value
        value = value * t + _LOG_CDF_TABLE[piece, power]
    return value, slope * _PIECES_PER_UNIT


# log Phi is computed in two ways on purpose. The table above is the faster for one value, but its
# look-ups do not vectorise, so sums use the polynomial below. The two round differently, and
# putting one in the other's place would change seeded draws.
def _polynomial(function: Callable[..., Any], degree: int) -> Floats:
    """Coefficients from the highest power down, interpolating on [-1, 1]."""
    chebyshev = np.polynomial.chebyshev
    return chebyshev.cheb2poly(chebyshev.chebinterpolate(function, degree))[::-1].astype(np.float64)


# Phi(-t) is exp(-t^2 / 2) u P(2 u - 1), for u = 4 / (4 + t) and a smooth P.
_TAIL = _polynomial(lambda y: erfcx((8 / (y + 1) - 4) / math.sqrt(2)) / (y + 1), 20)
_EXPONENTIAL = np.array([1 / math.factorial(power) for power in range(12, -1, -1)])


@inlined
def _horner(coefficients: Floats, x: float) -> float:
    value = 0.0
    for power in range(len(coefficients)):
        value = value * x + coefficients[power]
    return value


@kernel
def sum_log_cdf(values: Floats) -> float:
    """The sum of log Phi, with an error below 1e-12 max(1, |log Phi|) a term.

    It reads no table and takes one logarithm for many terms, so it vectorises.
    """
    total = 0.0
    factors = np.empty(values.size)
    for k in range(values.size):
        x = values[k]
        t = abs(x) if abs(x) < 1e8 else 1e8
        u = 4 / (4 + t)
        square = t * t
        bell = _horner(_EXPONENTIAL, -(square if square < 80 else 80.0) / 128)
        for _ in range(6):
            bell *= bell
        tail = u * _horner(_TAIL, 2 * u - 1)
        factors[k] = 1 - bell * tail if x > 0 else tail
        total -= 0.0 if x > 0 else x * x / 2
    # No factor is below 1e-9, so 32 of them cannot underflow.
    for first in range(0, values.size, 32):
        product = 1.0
        for k in range(np.uint64(first), np.uint64(min(first + 32, values.size))):
            product *= factors[k]
        total += math.log(product)
    return total


@inlined
def draw_excess(rng: np.random.Generator, bound: float) -> float:
    """X - bound, for a standard normal X given X > bound.

    Far in the tail X itself would round to the bound; the excess keeps its precision.
    """
    excess = np.nan
    if bound < 0.5:
        excess = 0.0
        while excess <= 0:
            x = rng.standard_normal()
            excess = (abs(x) if bound > 0 else x) - bound
    elif bound < np.inf:
        # Rejection from the best exponential envelope (Robert 1995).
        offset = 2 / (bound + math.hypot(bound, 2.0))
        while True:
            excess = rng.standard_exponential() / (bound + offset)
            if 2 * rng.standard_exponential() > (excess - offset) ** 2:
                break
    return excess


@kernel
def draw_between(rng: np.random.Generator, lower: float, upper: float) -> float:
    """A standard normal given that it lies between the bounds, which may be infinite."""
    if not lower < upper:
        return lower
    if lower == -np.inf and upper == np.inf:
        return rng.standard_normal()
    sign = 1.0
    if -lower > upper:
        sign, lower, upper = -1.0, -upper, -lower
    peak = max(lower, 0.0)
    if (upper - peak) * (upper + peak) < 2:
        # The density falls by less than a factor e, so a uniform envelope is tight.
        while True:
            x = lower + (upper - lower) * rng.random()
            if 2 * rng.standard_exponential() > (x - peak) * (x + peak):
                return sign * x
    while True:
        x = lower + draw_excess(rng, lower) if lower > 0 else rng.standard_normal()
        if lower <= x <= upper:
            return sign * x


@inlined
def draw_within(rng: np.random.Generator, lower: float, upper: float) -> float:
    """The same distribution as `draw_between`, but faster for the usual wide interval."""
    if lower < -0.5 or upper > 0.5:
        x = rng.standard_normal()
        if lower < x < upper:
            return x
    return draw_between(rng, lower, upper)


@inlined
def log_between(lower: float, upper: float) -> float:
    """The log probability of an interval, log(Phi(upper) - Phi(lower))."""
    if lower > -upper:
        lower, upper = -upper, -lower
    if upper - lower < 1e-5:
        return math.log(upper - lower) - (upper + lower) ** 2 / 8 - math.log(2 * math.pi) / 2
    above = log_cdf(upper)
    return above if lower == -np.inf else above + math.log1p(-math.exp(log_cdf(lower) - above))
