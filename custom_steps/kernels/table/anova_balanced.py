"""ANOVA effects a term at a time, in a table made balanced (Volfovsky and Hoff 2014, 2.3).

An effect here has an axis for every factor, of length one where the term lacks it, and one for
the responses. It is a deviation from its prior mean.
"""

from functools import reduce

import numpy as np

from .. import modes
from ..jit import Floats


def principal_root(covariance: Floats) -> Floats:
    """The root R with R R' = covariance and R'R diagonal."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))


def draw_balanced(
    rng: np.random.Generator,
    effect: Floats,
    roots: list[Floats | None],
    variances: Floats,
    error_whitener: Floats,
    counts: Floats,
    residuals: Floats,
) -> Floats:
    """Draw one term's effects given the others, after imputing the rows that its entries lack.

    roots: each factor's `principal_root`; counts: (m_1, ..., m_K, 1); residuals: the same by p.
    Only the term's own margin is balanced, which for a low order takes few imputed rows.
    """
    lacking = tuple(k for k, root in enumerate(roots) if root is None)
    own = counts.sum(lacking, keepdims=True)
    most = own.max()
    sums = (counts * residuals).sum(lacking, keepdims=True)
    imputed = np.sqrt(most - own) * rng.standard_normal(effect.shape)
    totals = (most * effect + sums) @ error_whitener.T + imputed

    # In these coordinates the prior is standard, and the likelihood's precision is diagonal.
    left, values, right = np.linalg.svd(error_whitener * np.sqrt(variances))
    sizes = [np.ones(1) if root is None else (root**2).sum(0) for root in roots]
    precision = 1 + most * reduce(np.multiply.outer, [*sizes, values**2])
    pull = modes.tucker([None if x is None else x.T for x in roots], totals) @ left * values
    standard = (pull + np.sqrt(precision) * rng.standard_normal(effect.shape)) / precision
    return modes.tucker(roots, standard) @ right * np.sqrt(variances)


def _constant_first(covariance: Floats) -> tuple[Floats, Floats, float]:
    """B with B B' = covariance and a constant first column; its inverse; 1 over that constant."""
    root = modes.lower_root(covariance)
    whitener = modes.whitener(covariance)
    turn, lengths = np.linalg.qr(whitener.sum(1, keepdims=True), mode="complete")
    return root @ turn, turn.T @ whitener, lengths[0, 0]


def redraw_split(
    rng: np.random.Generator, effects: list[Floats], covariances: list[Floats], variances: Floats
) -> list[Floats]:
    """Draw all effects given their sum, which is all that the data see.

    The terms share one covariance for each factor. In the bases of `_constant_first`, effects are
    independent, and a term that lacks a factor reaches only that factor's first coordinate. So
    each coordinate of the sum is shared out by itself.
    """
    bases, inverses, constants = zip(*map(_constant_first, covariances), strict=True)
    shape = (*map(len, covariances), variances.shape[1])
    gaps = np.zeros(shape)
    spread = np.zeros(shape)
    parts = []
    for effect, variance in zip(effects, variances, strict=True):
        has = [size > 1 for size in effect.shape[:-1]]
        reach = tuple(map(slice, effect.shape))
        weight = np.where(has, 1, constants).prod()
        own = modes.tucker([x if h else None for x, h in zip(inverses, has, strict=True)], effect)
        fresh = np.sqrt(variance) * rng.standard_normal(effect.shape)
        gaps[reach] += weight * (own - fresh)
        spread[reach] += weight**2 * variance
        back = [x if h else None for x, h in zip(bases, has, strict=True)]
        parts.append((back, fresh, weight * variance, reach))
    return [
        modes.tucker(back, fresh + share * gaps[reach] / spread[reach])
        for back, fresh, share, reach in parts
    ]
