"""Linear algebra on small matrices, where a call to LAPACK costs more than the work."""

import math

import numpy as np

from .jit import Floats, kernel

NOT_POSITIVE_DEFINITE = (
    "A covariance or precision matrix is not positive definite to working precision. Check for "
    "terms that duplicate each other or fit the data exactly, and for priors on a very different "
    "scale from the data."
)


@kernel
def dot(left: Floats, right: Floats) -> float:
    """The inner product of two vectors."""
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@kernel
def transpose(matrix: Floats) -> Floats:
    """A contiguous copy of the transposed matrix."""
    result = np.empty((matrix.shape[1], matrix.shape[0]))
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            result[j, i] = matrix[i, j]
    return result


@kernel
def row_products(left: Floats, right: Floats) -> Floats:
    """`left` (m, k) times the transpose of `right` (n, k)."""
    result = np.empty((left.shape[0], right.shape[0]))
    for i in range(left.shape[0]):
        for j in range(right.shape[0]):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[j, k]
            result[i, j] = total
    return result


@kernel
def cholesky(matrix: Floats) -> Floats:
    """The lower Cholesky factor. Only the lower triangle of `matrix` is read."""
    order = matrix.shape[0]
    factor = np.zeros((order, order))
    for i in range(order):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if i != j:
                factor[i, j] = rest / factor[j, j]
            elif rest > 0:
                factor[i, i] = math.sqrt(rest)
            else:
                raise FloatingPointError(NOT_POSITIVE_DEFINITE)
    return factor


@kernel
def lower_inverse(factor: Floats) -> Floats:
    """The inverse of a lower triangular matrix."""
    order = factor.shape[0]
    root = np.zeros((order, order))
    for j in range(order):
        root[j, j] = 1 / factor[j, j]
        for i in range(j + 1, order):
            total = 0.0
            for k in range(j, i):
                total += factor[i, k] * root[k, j]
            root[i, j] = -total / factor[i, i]
    return root


@kernel
def inverse_root(matrix: Floats) -> Floats:
    """The lower triangular T for which T'T is the inverse of a positive definite matrix."""
    return lower_inverse(cholesky(matrix))


@kernel
def inverse(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix."""
    root = transpose(inverse_root(matrix))
    return row_products(root, root)


@kernel
def increment_in_place(noise: Floats, gradient: Floats, factor: Floats) -> None:
    """Turn `gradient` into `gaussian_increment`, given the precision's Cholesky factor."""
    for i in range(gradient.size):
        gradient[i] = (gradient[i] - dot(factor[i, :i], gradient[:i])) / factor[i, i]
    for i in range(gradient.size):
        gradient[i] += noise[i]
    for i in range(gradient.size - 1, -1, -1):
        gradient[i] /= factor[i, i]
        for j in range(i):
            gradient[j] -= factor[i, j] * gradient[i]


@kernel
def gaussian_increment(noise: Floats, gradient: Floats, precision: Floats) -> Floats:
    """What to add to a point to draw from a normal, given its log density's gradient there.

    With precision = L L', the increment is ``precision^-1 gradient + L'^-1 noise``.
    noise, gradient: (p,); precision: (p, p), of which the lower triangle is read.
    """
    increment = gradient.copy()
    increment_in_place(noise, increment, cholesky(precision))
    return increment
