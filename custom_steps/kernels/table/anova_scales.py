"""Conjugate updates of an ANOVA's level covariances and of its terms' variances, all in place.

covariances: (slots, m, m), padded; variances: (terms, p); values: (entries, p).
"""

from typing import NamedTuple

import numpy as np

from ..covariance import draw_covariance, unpack_covariance
from ..jit import Floats, kernel
from ..linalg import cholesky, inverse_root, row_products, transpose
from .anova_layout import (
    Layout,
    corner,
    fill_level_rows,
    multiply_slot,
    multiply_terms,
    put,
    sandwich,
    slot_width,
    term_squares,
    whiteners_of,
)


class ScalePriors(NamedTuple):
    """The covariances' inverse-Wishart priors and the variances' inverse-gamma priors.

    A covariance whose `nu` is zero, or a variance whose `shape` is zero, is held fixed.
    """

    nu: Floats  # (slots,)
    scale: Floats  # (slots, m, m)
    shape: Floats  # (terms, p)
    rate: Floats  # (terms, p)


@kernel
def draw_conjugate(
    rng: np.random.Generator,
    deviations: Floats,
    layout: Layout,
    covariances: Floats,
    variances: Floats,
    priors: ScalePriors,
) -> None:
    """Draw each free level covariance and then each free variance, given the effects, in place.

    These are the inverse-Wishart and inverse-gamma full conditionals of Volfovsky and Hoff (2014),
    section 2.2.
    """
    whitened = deviations.copy()
    spare = np.empty(deviations.size)
    multiply_terms(whiteners_of(covariances), whitened, layout)
    slots = layout.slots
    starts = layout.starts
    strides = layout.strides
    for slot, factor in enumerate(layout.factor_of):
        if priors.nu[slot] == 0:
            continue
        m = layout.shape[factor]
        rows = np.empty((m, slot_width(layout, slot) * variances.shape[1]))
        count = 0
        for t in range(len(variances)):
            if slots[t, factor] == slot:
                span = starts[t], starts[t + 1], strides[t, factor]
                count = fill_level_rows(whitened, *span, variances[t], rows, count)
        root = cholesky(corner(covariances[slot], m))
        scale = sandwich(root, row_products(rows, rows))
        prior_scale = priors.scale[slot]
        for i in range(m):
            for j in range(m):
                scale[i, j] += prior_scale[i, j]
        drawn = unpack_covariance(draw_covariance(rng, priors.nu[slot] + count, scale))
        put(drawn, covariances[slot])
        change = row_products(inverse_root(drawn), transpose(root))
        multiply_slot(change, whitened.reshape(-1), layout, slot, spare)
    shape = priors.shape
    rate = priors.rate
    for t in range(len(variances)):
        for r in range(variances.shape[1] if shape[t, 0] > 0 else 0):
            gamma = rng.standard_gamma(shape[t, r] + (starts[t + 1] - starts[t]) / 2)
            variances[t, r] = (rate[t, r] + term_squares(whitened, layout, t, r) / 2) / gamma
