"""Inverse-Wishart draws, in the log-Cholesky coordinates that PyMC's point holds."""

import math

import numpy as np

from .jit import Floats, kernel
from .linalg import cholesky, row_products


@kernel
def unpack_covariance(packed: Floats) -> Floats:
    """The (p, p) covariance from its p (p + 1) / 2 log-Cholesky coordinates."""
    order = int(math.sqrt(2 * packed.size))
    factor = np.zeros((order, order))
    for i in range(order):
        start = i * (i + 1) // 2
        factor[i, i] = math.exp(packed[start + i])
        for j in range(i):
            factor[i, j] = packed[start + j] * factor[i, i]
    return row_products(factor, factor)


@kernel
def pack_covariance(covariance: Floats) -> Floats:
    """The log-Cholesky coordinates of a covariance, which `unpack_covariance` undoes."""
    factor = cholesky(covariance)
    packed = np.empty(len(factor) * (len(factor) + 1) // 2)
    for i in range(len(factor)):
        start = i * (i + 1) // 2
        packed[start + i] = math.log(factor[i, i])
        for j in range(i):
            packed[start + j] = factor[i, j] / factor[i, i]
    return packed


@kernel
def draw_inverse_wishart(noise: Floats, chi_squares: Floats, scale: Floats) -> Floats:
    """The log-Cholesky coordinates of a draw from InverseWishart(nu, scale).

    noise: (p, p) standard normals; chi_squares: (p,), with nu - p + 1, ..., nu degrees of freedom.
    They make a lower triangular B with B'B ~ Wishart(nu, I), so that chol(scale) B^-1 is the
    draw's own Cholesky factor and no ill-conditioned matrix is ever factorised.
    """
    order = scale.shape[0]
    factor = cholesky(scale)
    packed = np.empty(order * (order + 1) // 2)
    for i in range(order):
        start = i * (i + 1) // 2
        for j in range(i, -1, -1):
            rest = factor[i, j]
            for k in range(j + 1, i + 1):
                rest -= packed[start + k] * noise[k, j]
            packed[start + j] = rest / math.sqrt(chi_squares[j])
        for j in range(i):
            packed[start + j] /= packed[start + i]
        packed[start + i] = math.log(packed[start + i])
    return packed


@kernel
def draw_covariance(rng: np.random.Generator, nu: float, scale: Floats) -> Floats:
    """The log-Cholesky coordinates of an InverseWishart(nu, scale) draw, made with a generator."""
    order = len(scale)
    chi_squares = np.empty(order)
    noise = np.empty((order, order))
    for i in range(order):
        chi_squares[i] = 2 * rng.standard_gamma((nu - order + 1 + i) / 2)
        for j in range(i):
            noise[i, j] = rng.standard_normal()
    return draw_inverse_wishart(noise, chi_squares, scale)


@kernel
def rescale_covariance(packed: Floats, scales: Floats) -> Floats:
    """The coordinates of diag(scales) Sigma diag(scales): only the diagonal ones change."""
    rescaled = packed.copy()
    for i in range(scales.size):
        rescaled[i * (i + 3) // 2] += math.log(scales[i])
    return rescaled
