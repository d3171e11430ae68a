"""Maximum likelihood for a separable covariance, one mode at a time (Fosdick 2013, 2.3.1)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize

from ....custom_steps.kernels import modes as kernels
from ....custom_steps.kernels.array import ArrayDesign
from ....models.inputs import Mode
from ._separable_covariance import as_matrix

# A unique variance may fall to this share of the whole, which stands for zero (a Heywood case).
_FLOOR = 1e-8
_MAX_ITERATIONS = 5000


class DivergenceError(ValueError):
    """The likelihood has no maximum for these data and structures."""

    verdict = "The MLE does not exist for this array"


class RidgeError(DivergenceError):
    """The likelihood has the same maximum at many covariances."""

    verdict = "The MLE is not unique"


class BlockAscent:
    """The state of the ascent. Each covariance has determinant one."""

    def __init__(
        self, values: np.ndarray, modes: Sequence[Mode], design: ArrayDesign | None = None
    ) -> None:
        self.modes = modes
        self._values = values
        self._design = design
        self.covariances: list[np.ndarray | None] = [None] * len(modes)
        self.whiteners: list[np.ndarray | None] = [None] * len(modes)
        self.loadings: dict[int, np.ndarray] = {}
        self.variances: dict[int, np.ndarray] = {}
        self.errors = values
        self.beta = np.zeros(design.count if design else 0)
        self.sigma2 = 1.0

    @property
    def log_likelihood(self) -> float:
        return -self._values.size * (math.log(2 * math.pi * self.sigma2) + 1) / 2

    def set_covariance(self, axis: int, covariance: np.ndarray) -> None:
        """Store a mode's covariance and its whitener, rescaled to determinant one."""
        root = kernels.whitener(covariance)
        scale = math.exp(kernels.log_determinant(root) / len(root))
        self.covariances[axis] = covariance / scale
        self.whiteners[axis] = root * math.sqrt(scale)

    def compose(self, inner: "BlockAscent") -> None:
        """Add what a second ascent found in the data that this one has whitened."""
        self.sigma2 = inner.sigma2
        for axis, (outer, root) in enumerate(zip(self.whiteners, inner.whiteners, strict=True)):
            if outer is not None and root is not None:
                both = kernels.along(root, outer, 0)
                self.whiteners[axis] = both
                if both.ndim == 1:
                    self.covariances[axis] = (1 / both) ** 2
                else:
                    factor = linalg.solve_triangular(both, np.eye(len(both)), lower=True)
                    self.covariances[axis] = factor @ factor.T

    def run(self, *, gain: float, change: float = math.inf) -> "BlockAscent":
        """Ascend until convergence, or raise DivergenceError.

        It stops after a round that adds less than `gain` to the log likelihood per cell, and in
        which every covariance's relative change is less than `change`.
        """
        previous = math.inf
        for _ in range(_MAX_ITERATIONS):
            try:
                moved = self._round()
            except (FloatingPointError, np.linalg.LinAlgError):
                raise DivergenceError("a covariance becomes singular") from None
            if math.log(previous / self.sigma2) / 2 < gain and moved < change:
                return self
            previous = self.sigma2
        raise DivergenceError(f"the likelihood still grows after {_MAX_ITERATIONS} iterations")

    def _round(self) -> float:
        """Update the mean and then each mode. Returns the largest change of a covariance."""
        if self._design is not None and self._design.count:
            precisions = list(map(kernels.precision_of, self.whiteners))
            gradient = self._design.products(kernels.tucker(precisions, self.errors))
            # With no noise, the Gibbs increment is that of generalised least squares.
            self.beta += kernels.draw_increment(
                0 * gradient, gradient, self._design.gram(precisions)
            )
            self.errors = self._values - self._design.times(self.beta)
        moved = 0.0
        for axis, mode in enumerate(self.modes):
            if mode.kind != "identity":
                before = self.covariances[axis]
                self._update(axis, mode)
                moved = max(moved, _relative_change(before, self.whiteners[axis]))
        self.sigma2 = float(np.mean(kernels.tucker(self.whiteners, self.errors) ** 2))
        return moved

    def _update(self, axis: int, mode: Mode) -> None:
        """Update one mode's covariance, given the mean and the other modes."""
        whitened = kernels.tucker(self.whiteners, self.errors, skip=axis)
        cells_per_level = whitened.size // mode.size
        sample = kernels.scatter(whitened, axis, mode.kind == "diagonal") / cells_per_level
        spread = sample if sample.ndim == 1 else sample.diagonal()
        if mode.kind != "ar1" and not spread.min() > 1e-26 * spread.max():
            raise DivergenceError(f"a level of {mode.dim!r} is fitted exactly")
        covariance = _ar1(sample) if mode.kind == "ar1" else sample
        if mode.kind == "factor":
            start = self.sigma2 * self.variances[axis] if axis in self.variances else spread / 2
            loadings, variances = _factor_round(sample, start, mode.rank)
            covariance = loadings @ loadings.T + np.diag(variances)
        self.set_covariance(axis, covariance)
        root = self.whiteners[axis]
        unit = self.covariances[axis]
        assert root is not None and unit is not None
        scale = covariance.flat[0] / unit.flat[0]
        if covariance.ndim == 2:
            least = 10 * _FLOOR if mode.kind == "factor" else 1e-13
            # This is each level's whole variance over its variance given the other levels.
            inflation = (root**2).sum(0) * unit.diagonal()
            if 1 / inflation.max() < least:
                raise DivergenceError(f"the covariance of {mode.dim!r} becomes singular")
        if mode.kind == "factor":
            self.loadings[axis] = loadings / math.sqrt(scale)
            self.variances[axis] = variances / scale
        self.sigma2 = scale


def unique_maximum(values: np.ndarray, modes: Sequence[Mode]) -> BlockAscent:
    """The only maximum for a mean of zero, with identity, diagonal and unstructured modes.

    Raises DivergenceError if there is none, or more than one.
    """
    # Rounding limits how far a strongly correlated array converges, so finish on whitened data.
    fit = BlockAscent(values, modes).run(gain=1e-7, change=1e-3)
    rest = BlockAscent(kernels.tucker(fit.whiteners, values), modes).run(gain=1e-12, change=1e-9)
    fit.compose(rest)
    # The whitened data have their maximum at the identity; any other start must return to it.
    again = BlockAscent(kernels.tucker(fit.whiteners, values), modes)
    rng = np.random.default_rng(0)
    for axis, mode in enumerate(modes):
        if mode.kind != "identity":
            variances = rng.uniform(0.5, 2, mode.size)
            again.set_covariance(axis, variances if mode.kind == "diagonal" else np.diag(variances))
    again.run(gain=1e-12, change=1e-7)
    for covariance, mode in zip(again.covariances, modes, strict=True):
        if np.abs(as_matrix(covariance, mode.size) - np.eye(mode.size)).max() > 1e-3:
            raise RidgeError("the data cannot separate the modes")
    return fit


def _relative_change(before: np.ndarray | None, whitener: np.ndarray | None) -> float:
    """How far the old covariance is from the identity, once whitened by the new one."""
    if before is None or whitener is None:
        return math.inf
    if before.ndim == 1:
        return float(np.abs(before * whitener**2 - 1).max())
    return float(np.abs(whitener @ before @ whitener.T - np.eye(len(before))).max())


def _factor_round(
    sample: np.ndarray, variances: np.ndarray, rank: int
) -> tuple[np.ndarray, np.ndarray]:
    """The best loadings given the variances, then each best variance (Zhao et al. 2008)."""
    floors = _FLOOR * sample.diagonal()
    variances = np.maximum(variances, floors)
    scales = np.sqrt(variances)[:, None]
    values, vectors = np.linalg.eigh(sample / scales / scales.T)
    all_loadings = scales * vectors * np.sqrt(np.maximum(values - 1, 0))
    # The eigenvalues come in increasing order, so the leading factors are the last columns.
    loadings = all_loadings[:, : -rank - 1 : -1]
    root = kernels.whitener(loadings @ loadings.T + np.diag(variances))
    precision = root.T @ root
    for j, column in enumerate(precision):
        best = variances[j] + (column @ sample @ column - column[j]) / column[j] ** 2
        step = max(best, floors[j]) - variances[j]
        variances[j] += step
        # The Sherman-Morrison formula keeps the precision in step with the new variance.
        precision -= np.outer(column, column * (step / (1 + step * column[j])))
    return loadings, variances


def _ar1(sample: np.ndarray) -> np.ndarray:
    """The AR(1) covariance of greatest likelihood, given a sample covariance."""
    size = len(sample)
    total = np.trace(sample)
    inner = total - sample[0, 0] - sample[-1, -1]
    adjacent = np.trace(sample, 1)

    def variance(phi: float) -> float:
        return (total - 2 * phi * adjacent + phi**2 * inner) / (1 - phi**2) / size

    def deviance(phi: float) -> float:
        return size * math.log(max(variance(phi), 1e-300)) + (size - 1) * math.log(1 - phi**2)

    phi = optimize.minimize_scalar(deviance, bounds=(-1, 1), options={"xatol": 1e-12}).x
    if abs(phi) > 1 - 1e-7:
        raise DivergenceError("an AR(1) correlation runs to its bound")
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return variance(phi) * phi**lags
