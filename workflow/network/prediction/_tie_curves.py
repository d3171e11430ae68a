"""The expected tie as a function of the latent mean, for families that have no formula of it."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from ...fit import Curve

# The grid's points in one standard deviation of the error, and how many of those it reaches out.
_POINTS = 50
_REACH = 6
_KERNEL = stats.norm.pdf(np.arange(-_REACH * _POINTS, _REACH * _POINTS + 1) / _POINTS)
_KERNEL /= _KERNEL.sum()
# A tie may jump between two points, so it is averaged over these parts of a step.
_WITHIN = (np.arange(20) + 0.5) / 20 - 0.5


def _grid(means: np.ndarray, margin: int) -> np.ndarray:
    """Whole steps, so that nearby means share their points and a difference of them is smooth."""
    first = np.floor(np.nanmin(means) * _POINTS) - margin * _POINTS
    last = np.ceil(np.nanmax(means) * _POINTS) + margin * _POINTS
    return np.arange(first, last + 1) / _POINTS


def _tabulated(tie: Curve, means: np.ndarray, margin: int) -> Curve:
    """The mean of tie(mean + a standard normal error), this far beyond the given means."""
    grid = _grid(means, margin + _REACH)
    ties = tie(grid[:, None] + _WITHIN / _POINTS).mean(1)
    table = np.convolve(ties, _KERNEL, "valid")
    inner = grid[_REACH * _POINTS : -_REACH * _POINTS]
    return lambda values: np.interp(values, inner, table)


def integrated_curve(tie: Callable[[np.ndarray], np.ndarray], deviation: float) -> Curve:
    """The curve of ties that are a known function of their own latent relation."""

    def curve(means: np.ndarray) -> np.ndarray:
        scores = means / deviation
        return _tabulated(lambda z: tie(z * deviation), scores, 0)(scores)

    return curve


def ordinal_curve(ties: np.ndarray, mean: np.ndarray, deviation: float) -> Curve:
    """The curve of ties that have only the order of their latent relations, in each layer.

    The thresholds between levels are put where the fitted mean gives each its observed share.
    """
    curves = [_layer_curve(*layer) for layer in zip(ties, mean / deviation, strict=True)]
    return lambda means: np.array(
        [curve(x / deviation) for curve, x in zip(curves, means, strict=True)]
    )


def _layer_curve(ties: np.ndarray, scores: np.ndarray) -> Curve:
    is_seen = ~np.isnan(ties)
    if not is_seen.any():
        return lambda values: np.full(values.shape, np.nan)
    levels = np.sort(ties[is_seen])
    scores = scores[is_seen]
    grid = _grid(scores, _REACH)
    nearest = np.rint((scores - grid[0]) * _POINTS).astype(int)
    density = np.convolve(np.bincount(nearest, minlength=grid.size), _KERNEL, "same")
    # This many of the latent relations are expected below each point.
    below = density.cumsum() - density / 2

    def tie(latent: np.ndarray) -> np.ndarray:
        return levels[np.minimum(np.interp(latent, grid, below).astype(int), levels.size - 1)]

    # Beyond this margin the curve is flat.
    return _tabulated(tie, scores, 2 * _REACH)
