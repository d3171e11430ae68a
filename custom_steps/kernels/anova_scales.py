"""Conjugate updates of an ANOVA's level covariances and of its terms' variances, all in place.

covariances: (slots, m, m), padded; variances: (terms, p); values: (entries, p).
"""

from typing import NamedTuple

import numpy as np

from pymc_multiway.custom_steps.kernels.anova_layout import (
    Layout,
    corner,
    level_rows,
    put,
    whitened_term,
    whiteners_of,
)
from pymc_multiway.custom_steps.kernels.covariance import draw_inverse_wishart, unpack_covariance
from pymc_multiway.custom_steps.kernels.jit import Floats, kernel
from pymc_multiway.custom_steps.kernels.linalg import dot, inverse_root, transpose


class ScalePriors(NamedTuple):
    """Inverse Wishart and inverse gamma. What has no degrees of freedom is held fixed."""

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
    """The full conditionals of Volfovsky and Hoff (2014), section 2.2."""
    whiteners = whiteners_of(covariances)
    for slot, factor in enumerate(layout.factor_of):
        if priors.nu[slot] == 0:
            continue
        m = layout.shape[factor]
        nu, scale = priors.nu[slot], corner(priors.scale[slot], m)
        for term in range(len(variances)):
            if layout.slots[term, factor] == slot:
                whitened = whitened_term(whiteners, deviations, layout, term, factor)
                rows = level_rows(whitened, m, layout.strides[term, factor], variances[term])
                nu += rows.shape[1]
                for i in range(m):
                    for j in range(i + 1):
                        scale[i, j] += dot(rows[i], rows[j])
        chi_squares, noise = np.empty(m), np.empty((m, m))
        for i in range(m):
            chi_squares[i] = 2 * rng.standard_gamma((nu - m + 1 + i) / 2)
            for j in range(i):
                noise[i, j] = rng.standard_normal()
        put(unpack_covariance(draw_inverse_wishart(noise, chi_squares, scale)), covariances[slot])
        put(inverse_root(covariances[slot]), whiteners[slot])
    for term in range(len(variances)):
        if priors.shape[term, 0] > 0:
            for r, row in enumerate(
                transpose(whitened_term(whiteners, deviations, layout, term, -1))
            ):
                gamma = rng.standard_gamma(priors.shape[term, r] + row.size / 2)
                variances[term, r] = (priors.rate[term, r] + dot(row, row) / 2) / gamma
