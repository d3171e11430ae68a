"""Updates of a covariance Lambda Lambda' + D^2 from a scatter matrix (Fosdick 2013, 2.3.2).

The factor scores Z enter only through Y Z' and Z Z'. Rotating the n columns of Y puts all of its
scatter in r = min(m, n) of them, so no cost here grows with n.
"""

import math

import numpy as np

from pymc_multiway.custom_steps.kernels.jit import Floats, kernel
from pymc_multiway.custom_steps.kernels.linalg import (
    gaussian_increment,
    inverse_root,
    row_products,
    transpose,
)
from pymc_multiway.custom_steps.kernels.rescaling import draw_log_scale


@kernel
def draw_scores(
    rng: np.random.Generator, columns: Floats, count: int, loadings: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """Y Z' (m, k) and Z Z' (k, k), for Z drawn given Y. columns: (m, r), with Y's scatter."""
    (size, rank), kept = loadings.shape, columns.shape[1]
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
    """Each row's regression on the scores. noise, cross, prior_precisions: (m, k)."""
    loadings = np.empty(cross.shape)
    for i in range(len(cross)):
        precision = gram / variances[i]
        for k in range(len(gram)):
            precision[k, k] += prior_precisions[i, k]
        row = gaussian_increment(noise[i], cross[i] / variances[i], precision)
        for k in range(len(gram)):
            loadings[i, k] = row[k]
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
                shear, back = scale - 1, 1 / scale - 1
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
