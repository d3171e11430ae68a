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
    """Multiply every fibre of the array along one mode by the operator."""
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
    """Multiply each mode of the array, except `skip`, by its own operator."""
    for mode, operator in enumerate(operators):
        if mode != skip:
            array = along(operator, array, mode)
    return array


def unfold(array: Floats, mode: int) -> Floats:
    """The array as a matrix with a row for each level of the mode."""
    return array.swapaxes(0, mode).reshape(array.shape[mode], -1)


def scatter(array: Floats, mode: int, diagonal: bool = False) -> Floats:
    """A A' for the array's unfolding A along the mode, or only its diagonal."""
    rows = unfold(array, mode)
    return np.einsum("ij,ij->i", rows, rows) if diagonal else rows @ rows.T


def lower_root(matrix: Floats) -> Floats:
    """The lower Cholesky factor. Raises FloatingPointError if there is none."""
    factor, failure = lapack.dpotrf(matrix, lower=True)
    if failure or not np.isfinite(factor[-1, -1]):
        raise FloatingPointError(NOT_POSITIVE_DEFINITE)
    return factor


def whitener(covariance: Floats) -> Floats:
    """The inverse W of the lower Cholesky factor, so that W covariance W' = I."""
    if covariance.ndim == 1:
        return covariance**-0.5
    return lapack.dtrtri(lower_root(covariance), lower=True)[0]


def undo_whitener(root: Floats, rows: Floats) -> Floats:
    """Solve ``root @ X = rows`` for X, where `root` is a `whitener`."""
    return rows / root[:, None] if root.ndim == 1 else lapack.dtrtrs(root, rows, lower=True)[0]


def precision_of(root: Operator) -> Operator:
    """The precision W'W that belongs to a `whitener` W."""
    if root is None:
        return None
    return root**2 if root.ndim == 1 else root.T @ root


def log_determinant(root: Operator) -> float:
    """The log determinant of the covariance whose `whitener` is `root`."""
    if root is None:
        return 0.0
    return -2 * float(np.log(root if root.ndim == 1 else root.diagonal()).sum())


def draw_increment(noise: Floats, gradient: Floats, precision: Floats) -> Floats:
    """`linalg.gaussian_increment` through LAPACK, which is faster for large matrices."""
    factor = lower_root(precision)
    whitened = lapack.dtrtrs(factor, gradient, lower=True)[0]
    return lapack.dtrtrs(factor, whitened + noise, lower=True, trans=1)[0]
