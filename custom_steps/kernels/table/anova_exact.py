"""The exact joint draw of all ANOVA effects, however unbalanced the table.

Both forms take the effects' `deviations` from their prior means and the cells' `residuals`, and
return what to add to the effects. One factorises a matrix over cells, the other over entries.
"""

from functools import reduce

import numpy as np
from scipy.linalg import lapack

from .. import modes
from ..jit import Floats, Integers, kernel
from ..linalg import NOT_POSITIVE_DEFINITE, cholesky, inverse
from .anova_layout import Layout, multiply_terms, put


@kernel
def _sample_mean_covariance(
    layout: Layout,
    covariances: Floats,
    variances: Floats,
    error: Floats,
    counts: Floats,
    cells: Integers,
    levels: Integers,
    matrix: Floats,
) -> None:
    """Fill the upper triangle for the occupied cells' means, one response after the other."""
    size = cells.size
    p = len(error)
    looked_up = np.empty((len(covariances), size))
    product = np.empty(size)
    for c in range(size):
        rest = size - c
        for slot, factor in enumerate(layout.factor_of):
            row = covariances[slot, levels[factor, c]]
            own = levels[factor, c:]
            for d in range(rest):
                looked_up[slot, d] = row[own[d]]
        for r in range(p):
            matrix[r * size + c, r * size + c :] = 0.0
            for s in range(r, p):
                matrix[r * size + c, s * size + c] = error[r, s] / counts[cells[c]]
        for term in range(len(variances)):
            product[:rest] = 1.0
            for slot in layout.slots[term]:
                if slot >= 0:
                    for d in range(rest):
                        product[d] *= looked_up[slot, d]
            for r in range(p):
                target = matrix[r * size + c, r * size + c :]
                variance = variances[term, r]
                for d in range(rest):
                    target[d] += variance * product[d]


@kernel
def _simulate(
    noise: Floats,
    deviations: Floats,
    layout: Layout,
    covariances: Floats,
    variances: Floats,
    error: Floats,
    counts: Floats,
    residuals: Floats,
    cells: Integers,
) -> tuple[Floats, Floats]:
    """The change to a draw from the prior, and the data less simulated data, (p, cells)."""
    roots = np.empty_like(covariances)
    error_root = cholesky(error)
    for slot in range(len(roots)):
        put(cholesky(covariances[slot]), roots[slot])
    change = noise[: len(deviations)].copy()
    multiply_terms(roots, change, layout)
    for term in range(len(variances)):
        for r in range(len(error)):
            scale = np.sqrt(variances[term, r])
            for entry in range(layout.starts[term], layout.starts[term + 1]):
                change[entry, r] = scale * change[entry, r] - deviations[entry, r]
    gaps = np.empty((len(error), cells.size))
    for c, cell in enumerate(cells):
        for r in range(len(error)):
            gap = residuals[cell, r]
            for term in range(len(variances)):
                gap -= change[layout.entries[term, cell], r]
            for s in range(r + 1):
                gap -= error_root[r, s] * noise[len(change) + c, s] / np.sqrt(counts[cell])
            gaps[r, c] = gap
    return change, gaps


@kernel
def _regress(
    weights: Floats, layout: Layout, covariances: Floats, variances: Floats, cells: Integers
) -> Floats:
    """The effects' prior covariance with the occupied cells' means, times the weights."""
    result = np.zeros((layout.starts[-1], len(weights)))
    for term in range(len(variances)):
        for c, cell in enumerate(cells):
            for r in range(len(weights)):
                result[layout.entries[term, cell], r] += variances[term, r] * weights[r, c]
    multiply_terms(covariances, result, layout)
    return result


def change_by_cells(
    rng: np.random.Generator,
    deviations: Floats,
    layout: Layout,
    covariances: Floats,
    variances: Floats,
    error: Floats,
    counts: Floats,
    residuals: Floats,
) -> Floats:
    """What to add to the effects (entries, p) to draw them, by a system over occupied cells.

    It simulates effects and data from the prior, and regresses the effects on the gap between the
    real and the simulated data.
    """
    cells = np.flatnonzero(counts)
    p = len(error)
    prior = layout, covariances, variances
    noise = rng.standard_normal((len(deviations) + cells.size, p))
    change, gaps = _simulate(noise, deviations, *prior, error, counts, residuals, cells)
    matrix = np.empty((gaps.size, gaps.size))
    levels = np.unravel_index(cells, layout.shape)
    _sample_mean_covariance(*prior, error, counts, cells, np.array(levels), matrix)
    _, weights, failure = lapack.dposv(matrix.T, gaps.ravel(), lower=True, overwrite_a=True)
    if failure:
        raise FloatingPointError(NOT_POSITIVE_DEFINITE)
    return change + _regress(weights.reshape(gaps.shape), *prior, cells)


def entry_gram(layout: Layout, counts: Floats) -> Floats:
    """How many rows each pair of entries shares."""
    size = layout.starts[-1]
    entries = layout.entries.astype(int)
    pairs = (np.bincount(a * size + b, counts, size**2) for a in entries for b in entries)
    return reduce(np.add, pairs).reshape(size, size)


def change_by_entries(
    rng: np.random.Generator,
    deviations: Floats,
    layout: Layout,
    covariances: Floats,
    variances: Floats,
    error: Floats,
    counts: Floats,
    residuals: Floats,
    gram: Floats,
) -> Floats:
    """What to add to the effects (entries, p) to draw them, by factorising their precision.

    gram: the result of `entry_gram`.
    """
    error_precision = inverse(error)
    inverses = [inverse(x) for x in covariances]
    pulls = counts[:, None] * residuals @ error_precision
    p = len(error)
    precision = np.asarray(np.kron(gram, error_precision), dtype=float)
    gradient = np.zeros(deviations.shape)
    for term, (start, stop) in enumerate(zip(layout.starts, layout.starts[1:], strict=False)):
        own = [
            inverses[s][:m, :m]
            for s, m in zip(layout.slots[term], layout.shape, strict=True)
            if s >= 0
        ]
        prior = reduce(np.kron, [*own, np.diag(1 / variances[term])])
        precision[start * p : stop * p, start * p : stop * p] += prior
        gradient[start:stop] = -(prior @ deviations[start:stop].ravel()).reshape(-1, p)
        for r in range(p):
            gradient[:, r] += np.bincount(layout.entries[term], pulls[:, r], len(gradient))
    noise = rng.standard_normal(gradient.size)
    return modes.draw_increment(noise, gradient.ravel(), precision).reshape(gradient.shape)
