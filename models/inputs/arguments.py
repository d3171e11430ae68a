"""Checks of arguments that several functions share."""

from numbers import Integral
from typing import Any


def require_count(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise ValueError(f"`{name}` must be a whole number from {least}, not {value!r}.")


def require_probability(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise ValueError(f"`{name}` must lie between 0 and 1, not {value!r}.")
