"""Products with one mode of an array at a time.

A mode's operator is a matrix, a vector that stands for a diagonal matrix, or None for the identity.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from .jit import Floats
from .linalg import NOT_POSITIVE_DEFINITE

Operator = Floats | None


def along(operator: Operator, array: Floats, mode: int) -> Floats:
    if operator is None:
        return array
    size = array.shape[mode]
    after = math.prod(array.shape[mode + 1 :])
    if operator.ndim == 1:
        return (array.reshape(-1, size, after) * operator[:, None]).reshape(array.shape)
    if after == 1:
        product = array.reshape(-1, size) @ operator.T
    else:
        product = operator @ array.reshape(-1, size, after)
    return product.reshape(*array.shape[:mode], len(operator), *array.shape[mode + 1 :])


def tucker(operators: Sequence[Operator], array: Floats, skip: int | None = None) -> Floats:
    for mode, operator in enumerate(operators):
        if mode != skip:
            array = along(operator, array, mode)
    return array


def unfold(array: Floats, mode: int) -> Floats:
    """A row for each level of the mode."""
    return array.swapaxes(0, mode).reshape(array.shape[mode], -1)


def scatter(array: Floats, mode: int, diagonal: bool = False) -> Floats:
    rows = unfold(array, mode)
    return np.einsum("ij,ij->i", rows, rows) if diagonal else rows @ rows.T


def lower_root(matrix: Floats) -> Floats:
    factor, failure = lapack.dpotrf(matrix, lower=True)
    if failure or not np.isfinite(factor[-1, -1]):
        raise FloatingPointError(NOT_POSITIVE_DEFINITE)
    return factor


def whitener(covariance: Floats) -> Floats:
    """The inverse of the lower Cholesky factor."""
    if covariance.ndim == 1:
        return covariance**-0.5
    return lapack.dtrtri(lower_root(covariance), lower=True)[0]


def undo_whitener(root: Floats, rows: Floats) -> Floats:
    return rows / root[:, None] if root.ndim == 1 else lapack.dtrtrs(root, rows, lower=True)[0]


def precision_of(root: Operator) -> Operator:
    """From a `whitener`."""
    if root is None:
        return None
    return root**2 if root.ndim == 1 else root.T @ root


def log_determinant(root: Operator) -> float:
    """Of the covariance, from its `whitener`."""
    if root is None:
        return 0.0
    return -2 * float(np.log(root if root.ndim == 1 else root.diagonal()).sum())


def draw_increment(noise: Floats, gradient: Floats, precision: Floats) -> Floats:
    """`linalg.gaussian_increment` for sizes at which LAPACK is the faster."""
    factor = lower_root(precision)
    whitened = lapack.dtrtrs(factor, gradient, lower=True)[0]
    return lapack.dtrtrs(factor, whitened + noise, lower=True, trans=1)[0]
