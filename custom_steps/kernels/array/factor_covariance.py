"""Updates of a covariance Lambda Lambda' + D^2 from a scatter matrix (Fosdick 2013, 2.3.2).

The factor scores Z enter only through Y Z' and Z Z'. Rotating the n columns of Y puts all of its
scatter in r = min(m, n) of them, so no cost here grows with n.
"""

import math

import numpy as np

from ..jit import Floats, kernel
from ..linalg import cholesky, dot, increment_in_place, inverse_root, row_products, transpose
from ..rescaling import draw_log_scale


@kernel
def draw_scores(
    rng: np.random.Generator, columns: Floats, count: int, loadings: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """Y Z' (m, k) and Z Z' (k, k), for Z drawn given Y. columns: (m, r), with Y's scatter."""
    size, rank = loadings.shape
    kept = columns.shape[1]
    weighted = transpose(loadings)
    for k in range(rank):
        for i in range(size):
            weighted[k, i] /= variances[i]
    precision = row_products(weighted, transpose(loadings))
    for k in range(rank):
        precision[k, k] += 1
    root = inverse_root(precision)

    # The scores of the zero columns are pure noise, whose scatter has a Bartlett factor.
    spare = min(count - kept, rank)
    whitened = np.zeros((kept + spare, rank))
    pulls = row_products(row_products(transpose(columns), weighted), root)
    for j in range(kept + spare):
        for k in range(rank):
            if j < kept:
                whitened[j, k] = pulls[j, k] + rng.standard_normal()
            elif k == j - kept:
                whitened[j, k] = math.sqrt(2 * rng.standard_gamma((count - j) / 2))
            elif k > j - kept:
                whitened[j, k] = rng.standard_normal()
    scores = row_products(transpose(root), whitened)
    return row_products(columns, scores[:, :kept].copy()), row_products(scores, scores)


@kernel
def draw_loadings(
    noise: Floats, cross: Floats, gram: Floats, variances: Floats, prior_precisions: Floats
) -> Floats:
    """Draw each row of Lambda from the regression of that row of Y on the scores.

    noise, prior_precisions: (m, k); cross: Y Z' (m, k); gram: Z Z' (k, k); variances: (m,).
    """
    size, rank = cross.shape
    loadings = np.empty(cross.shape)
    precision = np.empty((rank, rank))
    for i in range(size):
        for a in range(rank):
            loadings[i, a] = cross[i, a] / variances[i]
            for b in range(rank):
                precision[a, b] = gram[a, b] / variances[i]
            precision[a, a] += prior_precisions[i, a]
        increment_in_place(noise[i], loadings[i], cholesky(precision))
    return loadings


@kernel
def mix_factors_in_place(
    rng: np.random.Generator, loadings: Floats, gram: Floats, count: int, prior_precisions: Floats
) -> None:
    """Group moves (Lambda A, A^-1 Z), which keep Lambda Z, by scaling and shearing columns.

    Without them the size of a strong factor changes by little in a sweep. Updates `gram` too.
    """
    size, rank = loadings.shape
    for a in range(rank):
        for b in range(rank):
            squares = products = 0.0
            for i in range(size):
                squares += prior_precisions[i, a] * loadings[i, b] ** 2
                products += prior_precisions[i, a] * loadings[i, a] * loadings[i, b]
            # Column a of Lambda gains `shear` times column b; row b of Z makes up for it.
            if a == b:
                scale = math.exp(
                    draw_log_scale(rng, (size - count) / 2, squares / 2, gram[a, a] / 2) / 2
                )
                shear = scale - 1
                back = 1 / scale - 1
            else:
                precision = squares + gram[a, a]
                shear = (gram[a, b] - products) / precision + rng.standard_normal() / math.sqrt(
                    precision
                )
                back = -shear
            for i in range(size):
                loadings[i, a] += shear * loadings[i, b]
            for k in range(rank):
                gram[b, k] += back * gram[a, k]
            for k in range(rank):
                gram[k, b] += back * gram[k, a]


@kernel
def update_in_place(
    rng: np.random.Generator,
    rounds: int,
    columns: Floats,
    count: int,
    loadings: Floats,
    variances: Floats,
    draws_loadings: bool,
    weights: Floats,
    is_tied: bool,
    shape: Floats,
    rate: Floats,
) -> None:
    """Draw the scores, the loadings and the variances, and mix the factors, `rounds` times over.

    weights: (m, k), the loadings' prior precisions, times the variances if `is_tied`.
    shape, rate: (m,), of the variances' inverse-gamma prior; empty if those are to stay.
    """
    size, rank = loadings.shape
    noise = np.empty((size, rank))
    precisions = weights.copy()
    for _ in range(rounds):
        cross, gram = draw_scores(rng, columns, count, loadings, variances)
        if draws_loadings:
            for i, k in np.ndindex(size, rank):
                noise[i, k] = rng.standard_normal()
                precisions[i, k] = weights[i, k] / variances[i] if is_tied else weights[i, k]
            drawn = draw_loadings(noise, cross, gram, variances, precisions)
            for i, k in np.ndindex(size, rank):
                loadings[i, k] = drawn[i, k]
        for i in range(shape.size):
            squares = dot(columns[i], columns[i])
            for k in range(rank):
                squares += loadings[i, k] * (dot(loadings[i], gram[k]) - 2 * cross[i, k])
                squares += is_tied * weights[i, k] * loadings[i, k] ** 2
            gamma = rng.standard_gamma(shape[i] + (count + is_tied * rank) / 2)
            variances[i] = (rate[i] + max(squares, 0.0) / 2) / gamma
            for k in range(rank if is_tied else 0):
                precisions[i, k] = weights[i, k] / variances[i]
        if draws_loadings:
            mix_factors_in_place(rng, loadings, gram, count, precisions)
