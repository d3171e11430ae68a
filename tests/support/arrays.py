"""Small arrays and models that several test files share."""

import numpy as np

import pymc_multiway as pmw


def small_separable(ranks, shape=(4, 3, 2), holes=True, **options):
    """With scattered holes and a wholly missing slice."""
    rng = np.random.default_rng(0)
    Y = rng.standard_normal(shape)
    design = rng.standard_normal((*shape, 2))
    if holes:
        Y[rng.random(shape) < 0.2] = Y[1] = np.nan
    design[..., 0] = 1
    return pmw.models.separable_factor(Y, ranks, **{"mean": design} | options)


def correlated_array(rng, shape):
    roots = [np.tril(rng.standard_normal((size, size)), -1) / 2 + np.eye(size) for size in shape]
    return transformed(rng.standard_normal(shape), roots)


def transformed(array, matrices):
    for axis, matrix in enumerate(matrices):
        array = np.moveaxis(np.tensordot(matrix, array, (1, axis)), 0, axis)
    return array
