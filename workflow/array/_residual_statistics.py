"""Statistics of an array's standardised residuals, which are white noise if its model is right."""

import itertools
import math
from collections.abc import Sequence

import numpy as np


def residual_statistics(
    residuals: np.ndarray, holes: np.ndarray, dims: Sequence[str], *, separability: bool
) -> dict[str, float]:
    """Their spread and tails, and scores of the covariance that is left in them.

    The scores are near zero for a complete array of white noise, and rise with any departure.
    """
    seen = residuals[~holes]
    squares = seen**2
    variance = squares.mean()
    found = {
        "residual spread": math.sqrt(variance),
        "residual kurtosis": (squares**2).mean() / variance**2,
    }
    scaled = np.where(holes, 0, residuals) / math.sqrt(squares.sum() / holes.size)
    modes = [axis for axis, size in enumerate(holes.shape) if size > 1]
    if len(modes) < 2:
        return found
    totals = {axis: _squared_scatter(_slices(scaled, axis)) for axis in modes}
    # The rows and the columns of a matrix have the same score.
    groups = [modes] if len(modes) == 2 else [[axis] for axis in modes]
    for group in groups:
        name = " and ".join(dims[axis] for axis in group)
        size = holes.shape[group[0]]
        found[f"residual covariance along {name}"] = _sphericity(totals[group[0]], size, holes.size)
    if separability and len(modes) > 2:
        found["residual non-separability"] = max(
            _inhomogeneity(_slices(scaled, axis, across), totals[axis])
            for axis, across in itertools.permutations(modes, 2)
        )
    return found


def _slices(values: np.ndarray, axis: int, across: int | None = None) -> np.ndarray:
    """The cells as (level of `across`, level of `axis`, all other modes)."""
    if across is None:
        return np.moveaxis(values, axis, 0).reshape(1, values.shape[axis], -1)
    moved = np.moveaxis(values, (across, axis), (0, 1))
    return moved.reshape(*moved.shape[:2], -1)


def _squared_scatter(slices: np.ndarray) -> float:
    """The sum of tr(A A' A A') over the matrices A, from the smaller of A A' and A' A."""
    if slices.shape[1] > slices.shape[2]:
        slices = slices.swapaxes(1, 2)
    scatters = slices @ slices.swapaxes(1, 2)
    return float(np.vdot(scatters, scatters))


def _sphericity(total: float, size: int, cells: int) -> float:
    """How far a mode's scatter is from a multiple of the identity, by John's statistic."""
    expected = cells * (size + cells / size + 1) / (cells + 2)
    return (total / cells - expected) / 2


def _inhomogeneity(slices: np.ndarray, total: float) -> float:
    """How much one mode's scatter differs between the levels of another, as a chi-square's z."""
    count, size, others = slices.shape
    chi_square = (_squared_scatter(slices) - total / count) / (2 * others)
    df = (count - 1) * size * (size + 1) / 2
    return (chi_square - df) / math.sqrt(2 * df)
