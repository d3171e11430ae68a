"""Rounding estimates to the digits that their uncertainty warrants. This imports no PyMC."""

import math
from collections.abc import Iterable

_MOST_DECIMALS = 6
_LARGEST_PLAIN = 1e7


def rounded(values: Iterable[float], spread: float) -> list[str]:
    """The values as text, down to the second significant digit of their spread."""
    return [_one(float(value), float(spread)) for value in values]


def _one(value: float, spread: float) -> str:
    if math.isnan(value):
        return ""
    # A spread that is only rounding error belongs to a constant.
    if not (math.isfinite(value) and 1e-12 * abs(value) < spread < math.inf):
        return f"{value:.4g}"
    decimals = 1 - math.floor(math.log10(spread))
    if value and (decimals > _MOST_DECIMALS or abs(value) >= _LARGEST_PLAIN):
        digits = decimals + math.floor(math.log10(abs(value)))
        return f"{value:.{max(digits, 1)}e}"
    # Adding zero takes the sign from -0.0.
    return f"{round(value, max(decimals, 0)) + 0.0:.{min(max(decimals, 0), _MOST_DECIMALS)}f}"
