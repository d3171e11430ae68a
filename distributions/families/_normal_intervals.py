"""The log likelihood that standard normal values lie in intervals, alone or in correlated pairs.

An interval is a lower and an upper bound along the first axis. Equal bounds stand for a known
value, which gets a density. Infinite ones stand for a missing value, which is integrated out.
"""

import math

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, owens_t

# Beyond this, the distribution function is 1 to the last digit.
_FAR = 40.0
# A rectangle is a difference of numbers up to 1, so below this it has too few digits.
_SMALL = 1e-8
# A tail's integral covers all that is within this many logs of its peak.
_DEPTH = 30.0
_GRID = np.linspace(0, 1, 33)[:, None]
_ZOOMS = 4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def log_interval(bounds: np.ndarray) -> np.ndarray:
    """The log probability of each interval, or the log density of a known value."""
    is_known = bounds[0] == bounds[1]
    result = np.empty(is_known.shape)
    result[is_known] = _log_density(bounds[0][is_known])
    (lower, upper), _ = _on_the_left(bounds[:, ~is_known])
    near = log_ndtr(upper)
    with np.errstate(divide="ignore"):
        result[~is_known] = near + np.log(-np.expm1(log_ndtr(lower) - near))
    return result


def log_interval_pair(first: np.ndarray, second: np.ndarray, rho: float) -> np.ndarray:
    """`log_interval` for two values together, whose correlation is `rho`."""
    if rho == 0:
        return log_interval(first) + log_interval(second)
    is_swapped = second[0] == second[1]
    first, second = np.where(is_swapped, second, first), np.where(is_swapped, first, second)
    is_known = first[0] == first[1]
    result = np.empty(is_known.shape)
    result[is_known] = _log_joint(first[0][is_known], second[:, is_known], rho)
    result[~is_known] = _log_rectangle(first[:, ~is_known], second[:, ~is_known], rho)
    return result


def _log_density(value: np.ndarray) -> np.ndarray:
    return -(value**2 + math.log(2 * math.pi)) / 2


def _on_the_left(bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intervals mirrored into the left tail, which keeps its digits, and the signs used."""
    is_right = bounds[0] > -bounds[1]
    return np.where(is_right, -bounds[::-1], bounds), np.where(is_right, -1, 1)


def _log_joint(value: np.ndarray, other: np.ndarray, rho: float) -> np.ndarray:
    """The density of one value, times the likelihood of the other's interval given that value."""
    deviation = math.sqrt(1 - rho**2)
    given = log_interval((other - rho * value) / deviation)
    return _log_density(value) + given - math.log(deviation) * (other[0] == other[1])


def _log_rectangle(first: np.ndarray, second: np.ndarray, rho: float) -> np.ndarray:
    (low1, high1), sign1 = _on_the_left(first)
    (low2, high2), sign2 = _on_the_left(second)
    signed = rho * sign1 * sign2
    probability = (
        _both_below(high1, high2, signed)
        - _both_below(low1, high2, signed)
        - _both_below(high1, low2, signed)
        + _both_below(low1, low2, signed)
    )
    result = np.log(np.maximum(probability, _SMALL))
    if (is_small := probability < _SMALL).any():
        result[is_small] = _log_small_rectangle(first[:, is_small], second[:, is_small], rho)
    return result


def _both_below(h: np.ndarray, k: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """The bivariate normal distribution function, by Owen's T."""
    result = np.zeros(h.shape)
    is_possible = (h > -np.inf) & (k > -np.inf)
    if not is_possible.any():
        return result
    # The formula divides by each limit, and is continuous at zero.
    h, k = (np.where(x == 0, 1e-100, np.minimum(x, _FAR))[is_possible] for x in (h, k))
    rho = rho[is_possible]
    deviation = np.sqrt(1 - rho**2)
    result[is_possible] = (
        (ndtr(h) + ndtr(k) - ((h > 0) != (k > 0))) / 2
        - owens_t(h, (k / h - rho) / deviation)
        - owens_t(k, (h / k - rho) / deviation)
    )
    return result


def _log_small_rectangle(first: np.ndarray, second: np.ndarray, rho: float) -> np.ndarray:
    """By quadrature over the first value, in logarithms.

    The integrand is log-concave, so a coarse grid can close in on its one peak.
    """
    corners = np.abs(np.concatenate([first, second]))
    reach = _FAR + np.max(corners, axis=0, where=np.isfinite(corners), initial=0)
    start, stop = np.clip(first, -reach, reach)
    other = second[:, None]
    for _ in range(_ZOOMS):
        step = (stop - start) / (len(_GRID) - 1)
        points = start + _GRID * (stop - start)
        logs = _log_joint(points, other, rho)
        is_high = logs >= logs.max(0) - _DEPTH
        start = np.maximum(start, np.min(points, axis=0, where=is_high, initial=np.inf) - step)
        stop = np.minimum(stop, np.max(points, axis=0, where=is_high, initial=-np.inf) + step)
    half = (stop - start) / 2
    logs = _log_joint(start + half * (1 + _NODES[:, None]), other, rho)
    return logsumexp(logs, axis=0, b=_WEIGHTS[:, None]) + np.log(half)
