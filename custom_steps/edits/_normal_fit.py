"""The normal density that best stands in for a prior, over the range that the chain visits."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ..kernels import Floats

# The prior is probed this many standard deviations to either side of the chain's mean.
_REACH = 2
_MOST_HALVINGS = 60
# The least precision, as a share of the posterior's. It keeps the fit proper where the prior is
# flat or convex.
_FLOOR = 1e-2
_FASTEST_SHRINKING = 4
_FIRST_SPREAD = 0.1


class NormalFit:
    """A `mean` (rows, width) and one row's `precision` (width, width).

    It matches the prior's slope and curvature where the posterior lies, and not at the prior's
    own centre, so it also serves a prior that is tight or that conflicts with the data.
    """

    mean: Floats
    precision: Floats

    def __init__(self, start: Floats) -> None:
        self.center = start.copy()
        self.spread = _FIRST_SPREAD * np.maximum(np.abs(start), 1)
        self._forget()

    def _forget(self) -> None:
        self._count = 0
        self._sum = np.zeros(self.center.shape)
        self._squares = np.zeros(self.center.shape)

    def watch(self, values: Floats) -> None:
        """Note a draw of the chain, for the next fit."""
        self._count += 1
        self._sum += values - self.center
        self._squares += (values - self.center) ** 2

    def refit(self, log_prior: Callable[[Floats], float], current: Floats, is_full: bool) -> None:
        """Fit it to the draws since the last fit. Unless `is_full`, the precision is diagonal."""
        if self._count > 1:
            shift = self._sum / self._count
            variances = np.maximum(self._squares / self._count - shift**2, 0)
            self.center = self.center + shift
            self.spread = np.maximum(np.sqrt(variances), self.spread / _FASTEST_SHRINKING)
        self._forget()
        if not np.isfinite(log_prior(self.center)):
            self.center = current.copy()

        def along(steps: Floats) -> float:
            return log_prior(self.center + (steps * self.spread.ravel()).reshape(current.shape))

        slope, curvature, cross = _differences(along, current.size, is_full)
        if is_full:
            values, vectors = np.linalg.eigh(np.diag(curvature) + cross)
            scaled = vectors / self.spread.reshape(-1, 1)
            self.precision = scaled * np.maximum(values, _FLOOR) @ scaled.T
        else:
            by_entry = np.maximum(curvature, _FLOOR).reshape(current.shape) / self.spread**2
            self.precision = np.diag(by_entry.mean(0))
        gradient = slope.reshape(current.shape) / self.spread
        self.mean = self.center + np.linalg.solve(self.precision, gradient.T).T


def _differences(
    along: Callable[[Floats], float], size: int, is_full: bool
) -> tuple[Floats, Floats, Floats]:
    """A log density's slope at zero, minus its second derivatives, and minus its mixed ones."""
    middle = along(np.zeros(size))
    slope = np.zeros(size)
    curvature = np.zeros(size)
    cross = np.zeros((size, size) if is_full else (0, 0))
    # Each entry's step, and the density after it.
    probes = {}
    for entry in range(size if np.isfinite(middle) else 0):
        step = _REACH * np.eye(1, size, entry)[0]
        # The distance to a wall on either side, where there is one within reach.
        walls = np.full(2, np.inf)
        for _ in range(_MOST_HALVINGS):
            sides = np.array([along(-step), along(step)])
            if np.isfinite(sides).all():
                probes[entry] = step, sides[1]
                # A wall counts as a logarithmic barrier, which gives an exponential posterior its
                # own mean and variance.
                slope[entry] = (sides[1] - sides[0]) / (2 * step[entry]) - np.diff(1 / walls)[0]
                curvature[entry] = (2 * middle - sides.sum()) / step[entry] ** 2 + sum(walls**-2)
                break
            walls[~np.isfinite(sides)] = 0.75 * step[entry]
            step = step / 2
    for i, j in combinations(probes if is_full else (), 2):
        excess = along(probes[i][0] + probes[j][0]) - probes[i][1] - probes[j][1] + middle
        if np.isfinite(excess):
            cross[i, j] = cross[j, i] = -excess / (probes[i][0][i] * probes[j][0][j])
    return slope, curvature, cross
