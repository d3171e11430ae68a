"""Whole sweeps of a small array whose modes have factor-analytic covariances.

The errors and the covariates are kept whitened in every mode. They are flat, and each product with
a mode's matrix also makes that mode the last, so that the next one leads.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, helper, kernel
from ..linalg import cholesky, dot, gaussian_increment, lower_inverse, row_products, transpose
from ..rescaling import draw_log_scale
from .factor_covariance import update_in_place

# The scatter of centred data is singular, and this much on its diagonal gives it a root.
_RELATIVE_JITTER = 1e-12
_TINY = np.finfo(float).tiny


class FactorModes(NamedTuple):
    """The modes of an array and their priors. A mode of rank 0 has independent levels."""

    sizes: Integers  # (modes,)
    ranks: Integers  # (modes,)
    loading_starts: Integers  # (modes + 1,) positions in the flat loadings and in `weights`
    level_starts: Integers  # (modes + 1,) positions in the flat variances, `shapes` and `rates`
    weights: Floats  # the loadings' prior precisions times the variances
    shapes: Floats  # of the variances' inverse-gamma priors
    rates: Floats


@helper
def _loadings_of(flat: Floats, modes: FactorModes, mode: int) -> Floats:
    own = flat[modes.loading_starts[mode] : modes.loading_starts[mode + 1]]
    return own.reshape(modes.sizes[mode], modes.ranks[mode])


@helper
def _levels_of(flat: Floats, modes: FactorModes, mode: int) -> Floats:
    return flat[modes.level_starts[mode] : modes.level_starts[mode + 1]]


@helper
def _covariance_root(loadings: Floats, variances: Floats, modes: FactorModes, mode: int) -> Floats:
    """The lower Cholesky factor of one mode's covariance."""
    own = _loadings_of(loadings, modes, mode)
    covariance = row_products(own, own)
    diagonal = _levels_of(variances, modes, mode)
    for i in range(len(covariance)):
        covariance[i, i] += diagonal[i] if diagonal.size else 1.0
    return cholesky(covariance)


@helper
def _turn_in_place(arrays: Floats, matrix: Floats) -> None:
    """Multiply each flat array's leading mode by a lower triangular matrix, and put it last."""
    size = len(matrix)
    count = arrays.shape[1] // size
    product = np.empty((size, count))
    for own in range(len(arrays)):
        old = arrays[own].reshape(size, count)
        for i in range(size):
            for k in range(count):
                product[i, k] = 0.0
            for j in range(i + 1):
                entry = matrix[i, j]
                for k in range(count):
                    product[i, k] += entry * old[j, k]
        new = arrays[own].reshape(count, size)
        for k in range(count):
            for i in range(size):
                new[k, i] = product[i, k]


@helper
def _draw_coefficients(
    rng: np.random.Generator, whitened: Floats, beta: Floats, gradient: Floats, precision: Floats
) -> None:
    """Draw beta, and keep the errors and the log prior's `gradient` current."""
    errors = whitened[0]
    covariates = whitened[1:]
    information = row_products(covariates, covariates)
    pull = np.empty(beta.size)
    noise = np.empty(beta.size)
    for p in range(beta.size):
        pull[p] = gradient[p] + dot(covariates[p], errors)
        noise[p] = rng.standard_normal()
        for q in range(beta.size):
            information[p, q] += precision[p, q]
    increment = gaussian_increment(noise, pull, information)
    for p in range(beta.size):
        beta[p] += increment[p]
        gradient[p] -= dot(precision[p], increment)
        for cell in range(errors.size):
            errors[cell] -= increment[p] * covariates[p, cell]


@helper
def _draw_mode(
    rng: np.random.Generator,
    rounds: int,
    whitened: Floats,
    loadings: Floats,
    variances: Floats,
    modes: FactorModes,
    mode: int,
) -> None:
    """Draw the leading mode's covariance, and whiten that mode anew."""
    old_root = _covariance_root(loadings, variances, modes, mode)
    if modes.ranks[mode]:
        count = whitened.shape[1] // len(old_root)
        rows = whitened[0].reshape(len(old_root), count)
        scatter = row_products(rows, rows)
        for i in range(len(scatter)):
            scatter[i, i] += _RELATIVE_JITTER * scatter[i, i] + _TINY
        update_in_place(
            rng,
            rounds,
            row_products(old_root, transpose(cholesky(scatter))),
            count,
            _loadings_of(loadings, modes, mode),
            _levels_of(variances, modes, mode),
            True,
            _loadings_of(modes.weights, modes, mode),
            True,
            _levels_of(modes.shapes, modes, mode),
            _levels_of(modes.rates, modes, mode),
        )
    whitener = lower_inverse(_covariance_root(loadings, variances, modes, mode))
    _turn_in_place(whitened, row_products(whitener, transpose(old_root)))


@helper
def _trade_scale(
    rng: np.random.Generator,
    loadings: Floats,
    variances: Floats,
    modes: FactorModes,
    first: int,
    second: int,
) -> None:
    """Multiply one mode's covariance by a number and divide another's. No whitened cell changes."""
    power = up = down = 0.0
    for level in range(modes.level_starts[first], modes.level_starts[first + 1]):
        power -= modes.shapes[level]
        down += modes.rates[level] / variances[level]
    for level in range(modes.level_starts[second], modes.level_starts[second + 1]):
        power += modes.shapes[level]
        up += modes.rates[level] / variances[level]
    log_scale = draw_log_scale(rng, power, up, down)
    for mode, factor in ((first, math.exp(log_scale)), (second, math.exp(-log_scale))):
        for level in range(modes.level_starts[mode], modes.level_starts[mode + 1]):
            variances[level] *= factor
        for entry in range(modes.loading_starts[mode], modes.loading_starts[mode + 1]):
            loadings[entry] *= math.sqrt(factor)


@kernel
def separable_sweeps_in_place(
    rng: np.random.Generator,
    sweeps: int,
    rounds: int,
    state: Floats,
    arrays: Floats,
    gradient: Floats,
    precision: Floats,
    modes: FactorModes,
) -> None:
    """Draw beta and each mode's covariance, and trade scale among the modes, `sweeps` times over.

    state: beta, all loadings, and then the logarithms of all variances.
    arrays: (1 + p, cells), the errors and then the covariates, over sigma. They are overwritten.
    gradient, precision: (p,) and (p, p), of beta's log prior.
    """
    beta = state[: gradient.size]
    loadings = state[beta.size : beta.size + modes.weights.size]
    variances = state[beta.size + loadings.size :]
    for level in range(variances.size):
        variances[level] = math.exp(variances[level])
    count = modes.sizes.size
    for mode in range(count):
        _turn_in_place(arrays, lower_inverse(_covariance_root(loadings, variances, modes, mode)))

    for _ in range(sweeps):
        _draw_coefficients(rng, arrays, beta, gradient, precision)
        previous = -1
        for mode in range(count):
            _draw_mode(rng, rounds, arrays, loadings, variances, modes, mode)
            if modes.ranks[mode]:
                if previous >= 0:
                    _trade_scale(rng, loadings, variances, modes, mode, previous)
                previous = mode
    for level in range(variances.size):
        variances[level] = math.log(variances[level])
