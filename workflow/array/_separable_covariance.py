"""A separable covariance as a result, and Stein's losses between two of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...models.inputs import Mode


@dataclass(frozen=True)
class SeparableCovariance:
    """An array's covariance, ``sigma2 Sigma_K kron ... kron Sigma_1``.

    An estimate has a matrix of determinant one for each mode but the replicates, in the array's
    order. They are DataArrays if the data had labels, and otherwise NumPy arrays.
    """

    sigma2: float
    covariances: Sequence[Any]


def unit_determinant(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The matrix divided by its scale, and that scale."""
    scale = math.exp(np.linalg.slogdet(matrix)[1] / len(matrix))
    return matrix / scale, scale


def as_matrix(covariance: np.ndarray | None, size: int) -> np.ndarray:
    if covariance is None:
        return np.eye(size)
    return np.diag(covariance) if covariance.ndim == 1 else covariance


def with_labels(matrix: np.ndarray, mode: Mode, array: xr.DataArray) -> xr.DataArray:
    return xr.DataArray(matrix, dict.fromkeys(mode.dims, array[mode.dim].values), mode.dims)


def loss_weights(weights: Any, count: int, default: float) -> np.ndarray:
    weights = np.full(count, default) if weights is None else np.asarray(weights, dtype=float)
    if weights.shape != (count,) or not ((weights > 0) & np.isfinite(weights)).all():
        raise ValueError(f"`weights` must be {count} positive numbers, one for each covariance.")
    return weights


def _compare(estimate: Any, truth: Any) -> tuple[float, np.ndarray, int]:
    """The ratio of scales, tr(S_k Sigma_k^-1) / p_k at unit determinants, and p."""
    shapes = [[np.shape(matrix) for matrix in own.covariances] for own in (estimate, truth)]
    if shapes[0] != shapes[1]:
        raise ValueError(
            f"`estimate` has covariances of shapes {shapes[0]}, but `truth` {shapes[1]}."
        )
    ratio = estimate.sigma2 / truth.sigma2
    traces = []
    for pair in zip(estimate.covariances, truth.covariances, strict=True):
        try:
            own, true = (np.linalg.cholesky(np.asarray(matrix, dtype=float)) for matrix in pair)
        except np.linalg.LinAlgError:
            raise ValueError("Every covariance must be a positive definite matrix.") from None
        scale = math.exp(2 * np.log(own.diagonal() / true.diagonal()).mean())
        ratio *= scale
        traces.append((np.linalg.solve(true, own) ** 2).sum() / len(own) / scale)
    return ratio, np.array(traces), math.prod(shape[0] for shape in shapes[0])


def multiway_stein_loss(
    estimate: SeparableCovariance,
    truth: SeparableCovariance,
    weights: Sequence[float] | None = None,
) -> float:
    """Multiway Stein's loss (Gerard and Hoff 2015, section 4.1).

    With r the ratio of the two sigma2, it is
    ``sum_k w_k (r tr(S_k Sigma_k^-1) / p_k - log r - 1)``.
    Each weight is by default p, the number of cells.
    """
    ratio, traces, cells = _compare(estimate, truth)
    return float(loss_weights(weights, len(traces), cells) @ (ratio * traces - math.log(ratio) - 1))


def stein_loss(estimate: SeparableCovariance, truth: SeparableCovariance) -> float:
    """``tr(S Sigma^-1) - log |S Sigma^-1| - p`` for the two Kronecker products."""
    ratio, traces, cells = _compare(estimate, truth)
    return float(cells * (ratio * traces.prod() - math.log(ratio) - 1))
