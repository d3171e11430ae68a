"""The Gibbs sampler for the array normal under its right-Haar prior (Gerard and Hoff 2015, 3)."""

import math

import numpy as np

from ..jit import Floats, Integers, kernel
from ..linalg import cholesky, lower_inverse


@kernel
def unit_factor(packed: Floats) -> Floats:
    """The Cholesky factor of determinant one, from its log-Cholesky coordinates but the first."""
    order = int(math.sqrt(2 * packed.size + 2))
    factor = np.zeros((order, order))
    total = 0.0
    for i in range(1, order):
        start = i * (i + 1) // 2 - 1
        total += packed[start + i]
        factor[i, i] = math.exp(packed[start + i])
        for j in range(i):
            factor[i, j] = packed[start + j] * factor[i, i]
    factor[0, 0] = math.exp(-total)
    return factor


@kernel
def _whiten_last(errors: Floats, size: int, packed: Floats) -> Floats:
    """Whiten the last mode of a flattened array, and move it to the front."""
    columns = errors.reshape(-1, size)
    if packed.size > size - 1:
        return np.dot(lower_inverse(unit_factor(packed)), columns.T).ravel()
    rows = np.empty((size, len(columns)))
    for i in range(size):
        scale = math.exp(-packed[i - 1] if i else packed.sum())
        for j in range(len(columns)):
            rows[i, j] = scale * columns[j, i]
    return rows.ravel()


@kernel
def _draw_full(
    noise: Floats, chi_squares: Floats, rows: Floats, packed: Floats
) -> tuple[Floats, float]:
    """Multiply Psi by Phi V^-1 / sigma, where Phi Phi' is the scatter and V a Bartlett factor."""
    size = len(rows)
    root = cholesky(np.dot(rows, rows.T))
    bartlett = np.zeros((size, size))
    log_sigma = 0.0
    for i in range(size):
        bartlett[i, i] = math.sqrt(chi_squares[i])
        log_sigma += math.log(root[i, i] / bartlett[i, i]) / size
        for j in range(i):
            bartlett[i, j] = noise[i * (i + 1) // 2 - 1 + j]
    change = np.dot(root, lower_inverse(bartlett))
    sigma = math.exp(log_sigma)
    for i in range(size):
        for j in range(i + 1):
            change[i, j] /= sigma
    factor = np.dot(unit_factor(packed), change)
    for i in range(1, size):
        start = i * (i + 1) // 2 - 1
        packed[start + i] = math.log(factor[i, i])
        for j in range(i):
            packed[start + j] = factor[i, j] / factor[i, i]
    return np.dot(rows.T, lower_inverse(change).T).ravel(), log_sigma


@kernel
def _draw_diagonal(chi_squares: Floats, rows: Floats, packed: Floats) -> tuple[Floats, float]:
    """Draw a diagonal mode into `packed`; return the errors whitened anew, and log sigma."""
    size, count = rows.shape
    changes = np.empty(size)
    columns = np.empty((count, size))
    for i in range(size):
        squares = 0.0
        for j in range(count):
            squares += rows[i, j] ** 2
        changes[i] = math.log(squares / chi_squares[i]) / 2
    log_sigma = changes.sum() / size
    for i in range(size):
        if i:
            packed[i - 1] += changes[i] - log_sigma
        scale = math.exp(log_sigma - changes[i])
        for j in range(count):
            columns[j, i] = scale * rows[i, j]
    return columns.ravel(), log_sigma


@kernel
def mirror_wishart_scan_in_place(
    noise: Floats,
    chi_squares: Floats,
    errors: Floats,
    sizes: Integers,
    starts: Integers,
    packed: Floats,
) -> float:
    """Draw (sigma2, Sigma_k) for each mode in turn, and return the last log sigma2.

    errors: flattened from (independent replicates, *sizes). Mode k has the coordinates
    packed[starts[k] : starts[k + 1]]: sizes[k] - 1 of them if it is diagonal. noise: like `packed`.
    chi_squares: sizes[k] for each mode, with the degrees of freedom of `chi_square_degrees`.
    """
    for mode in range(sizes.size - 1, -1, -1):
        errors = _whiten_last(errors, sizes[mode], packed[starts[mode] : starts[mode + 1]])
    used = 0
    log_sigma = 0.0
    for mode in range(sizes.size):
        size = sizes[mode]
        own = slice(starts[mode], starts[mode + 1])
        rows = errors.reshape(size, -1)
        squares = chi_squares[used : used + size]
        if packed[own].size > size - 1:
            errors, log_sigma = _draw_full(noise[own], squares, rows, packed[own])
        else:
            errors, log_sigma = _draw_diagonal(squares, rows, packed[own])
        used += size
    return 2 * log_sigma


def chi_square_degrees(cells: float, size: int, diagonal: bool) -> Floats:
    """The degrees of freedom on the diagonal of one mode's Bartlett factor, (size,).

    For a full covariance they fall along the diagonal, where an inverse Wishart's rise: hence the
    name "mirror".
    """
    return cells / size - (np.zeros(size) if diagonal else np.arange(size, dtype=float))
