"""All of an ANOVA's updates in one call. Shapes are as in `anova_scales`."""

import math
from typing import NamedTuple

import numpy as np

from ..covariance import draw_covariance, pack_covariance, unpack_covariance
from ..jit import Floats, Integers, kernel, leaf
from ..linalg import inverse
from .anova_contrasts import Design
from .anova_iterative import draw_effects
from .anova_layout import Layout, corner, put, residuals_of
from .anova_moves import move_with_effects
from .anova_scales import ScalePriors, draw_conjugate


class Given(NamedTuple):
    """What a sweep holds fixed. Covariances and variances that it draws are not read from here."""

    centers: Floats  # (entries, p) the effects' prior means
    offsets: Floats  # (cells, p) the cell means, were the effects at their centers
    covariances: Floats
    variances: Floats
    numerators: Floats  # (terms, p) a free variance is this over its precision
    error: Floats  # (p, p) the rows' covariance, or the scale of its prior if it is drawn
    error_nu: float  # 0 unless it is drawn


@leaf
def _copy(source: Floats, target: Floats) -> None:
    for a in range(source.size):
        target[a] = source[a]


@kernel
def sweep(
    rng: np.random.Generator,
    state: Floats,
    layout: Layout,
    design: Design,
    with_moves: bool,
    can_shift: Integers,
    tolerance: float,
    priors: ScalePriors,
    given: Given,
    counts: Floats,
    means: Floats,
    within: Floats,
) -> bool:
    """Draw the effects, their scales and the rows' covariance, in place in `state`.

    Returns whether the draw of the effects was accepted. As in PyMC's point, `state` holds the
    effects, then each free level covariance, then each free precision, and then the rows'
    covariance if that is free.
    counts: (cells,); means: (cells, p); within: (p, p), the rows' scatter about their cell's mean.
    """
    centers = given.centers
    offsets = given.offsets
    numerators = given.numerators
    covariances = given.covariances.copy()
    variances = given.variances.copy()
    p = len(within)
    values = np.empty(centers.shape)
    targets = np.empty(means.shape)
    for r in range(p):
        for entry in range(len(values)):
            values[entry, r] = state[entry * p + r] - centers[entry, r]
        for cell in range(counts.size):
            targets[cell, r] = means[cell, r] - offsets[cell, r]
    at = values.size
    nu = priors.nu
    shape = priors.shape
    for slot, m in enumerate(layout.shape):
        if nu[slot] > 0:
            put(unpack_covariance(state[at : at + m * (m + 1) // 2]), covariances[slot])
            at += m * (m + 1) // 2
    for term in range(len(variances)):
        for r in range(p if shape[term, 0] > 0 else 0):
            variances[term, r] = numerators[term, r] * math.exp(-state[at])
            at += 1
    precision = inverse(unpack_covariance(state[at:]) if given.error_nu else given.error)

    now = rng, values, layout, covariances, variances
    is_accepted = draw_effects(*now, design, precision, counts, targets, tolerance)
    draw_conjugate(*now, priors)
    if with_moves:
        residuals = residuals_of(targets, values, layout.entries)
        move_with_effects(*now, priors, precision, counts, residuals, can_shift)

    for r in range(p):
        for entry in range(len(values)):
            state[entry * p + r] = values[entry, r] + centers[entry, r]
    at = values.size
    for slot, m in enumerate(layout.shape):
        if nu[slot] > 0:
            _copy(pack_covariance(corner(covariances[slot], m)), state[at:])
            at += m * (m + 1) // 2
    for term in range(len(variances)):
        for r in range(p if shape[term, 0] > 0 else 0):
            state[at] = math.log(numerators[term, r] / variances[term, r])
            at += 1
    if given.error_nu:
        residuals = residuals_of(targets, values, layout.entries)
        scale = given.error.copy()
        rows = 0.0
        for cell in range(counts.size):
            rows += counts[cell]
        for r in range(p):
            for s in range(r + 1):
                total = within[r, s]
                for cell in range(counts.size):
                    total += counts[cell] * residuals[cell, r] * residuals[cell, s]
                scale[r, s] += total
        _copy(draw_covariance(rng, given.error_nu + rows, scale), state[at:])
    return is_accepted
