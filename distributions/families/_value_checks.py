"""Refusals of ties that several families share. Each takes the observed values."""

import numpy as np

_MOST_LISTED = 5


def listed_values(values: np.ndarray) -> str:
    """The first few distinct values, for a message."""
    distinct = np.unique(values).tolist()
    shown = ", ".join(map(repr, distinct[:_MOST_LISTED]))
    more = len(distinct) - _MOST_LISTED
    return f"{shown} and {more} more" if more > 0 else shown


def observed_values(ties: np.ndarray) -> np.ndarray:
    return ties[~np.isnan(ties)]


def require_some_tie(values: np.ndarray) -> None:
    if not values.any():
        raise ValueError("`Y` has no ties: every observed cell is 0, so there is nothing to fit.")


def require_zeros_and_ones(values: np.ndarray, family: str) -> None:
    others = values[(values != 0) & (values != 1)]
    if others.size:
        raise ValueError(
            f"`Y` must hold 0, 1 or NaN for the {family} family, but has {listed_values(others)}. "
            "Dichotomise it, keeping NaN for missing ties, or use another family."
        )
    if values.all():
        raise ValueError("`Y` has no absent ties: every observed cell is 1. Code them 0, not NaN.")
    require_some_tie(values)


def require_strengths(values: np.ndarray, family: str) -> None:
    if (values < 0).any():
        raise ValueError(
            f"`Y` must be 0 for no tie and positive otherwise for the {family} family, but has "
            f"{listed_values(values[values < 0])}."
        )
    require_some_tie(values)
