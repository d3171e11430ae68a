"""Group moves of an ANOVA's effects together with their prior's scales, all in place.

Shapes are as in `anova_scales`. `pulls` is the likelihood's gradient in the cell means.
"""

import math

import numpy as np

from pymc_multiway.custom_steps.kernels.anova_layout import (
    Layout,
    corner,
    entries_of,
    level_rows,
    multiply_levels,
    put,
    whitened_term,
    whiteners_of,
)
from pymc_multiway.custom_steps.kernels.anova_scales import ScalePriors
from pymc_multiway.custom_steps.kernels.jit import Floats, Integers, kernel
from pymc_multiway.custom_steps.kernels.linalg import (
    dot,
    gaussian_increment,
    inverse,
    inverse_root,
    row_products,
)
from pymc_multiway.custom_steps.kernels.rescaling import draw_log_scale, slice_multiplier


@kernel
def _take_margin(part: Floats, entries: Integers, counts: Floats, shift: Floats) -> None:
    """Move the weighted means of `part` (cells, p) within a term's entries to -`shift`."""
    totals = np.zeros(entries.max() + 1)
    for cell, entry in enumerate(entries):
        totals[entry] += counts[cell]
    for cell, entry in enumerate(entries):
        if counts[cell] > 0:
            for r in range(part.shape[1]):
                shift[entry, r] -= part[cell, r] * (counts[cell] / totals[entry])
    for cell, entry in enumerate(entries):
        for r in range(part.shape[1]):
            part[cell, r] += shift[entry, r]


@kernel
def _rescale_term(
    rng: np.random.Generator,
    values: Floats,
    layout: Layout,
    term: int,
    whiteners: Floats,
    variances: Floats,
    priors: ScalePriors,
    precision: Floats,
    counts: Floats,
    pulls: Floats,
) -> None:
    """(g ab, g^2 variance) for each response. The mean and main effects make up for the margins.

    The data fix those margins well, and would otherwise hold g near one.
    """
    p = len(precision)
    part, shift = np.empty((counts.size, p)), np.zeros(values.shape)
    for cell, entry in enumerate(layout.entries[term]):
        for r in range(p):
            part[cell, r] = shift[entry, r] = values[entry, r]
    curvatures, slopes = np.zeros(p), np.zeros(p)
    for other in range(len(variances)):
        if layout.orders[other] < min(layout.orders[term], 2):
            _take_margin(part, layout.entries[other], counts, shift)
            moved = whitened_term(whiteners, shift, layout, other, -1)
            own = whitened_term(whiteners, values, layout, other, -1)
            for entry in range(len(own)):
                for r in range(p):
                    curvatures[r] += moved[entry, r] ** 2 / variances[other, r]
                    slopes[r] -= moved[entry, r] * own[entry, r] / variances[other, r]
    for r in range(p):
        for cell in range(counts.size):
            curvatures[r] += counts[cell] * part[cell, r] ** 2 * precision[r, r]
            slopes[r] += part[cell, r] * pulls[cell, r]
        rate = priors.rate[term, r] / variances[term, r]
        g = slice_multiplier(rng, curvatures[r], slopes[r], -2 * priors.shape[term, r], 0.0, rate)
        for cell in range(counts.size):
            for s in range(p):
                pulls[cell, s] -= (g - 1) * counts[cell] * part[cell, r] * precision[r, s]
        for entry in range(len(values)):
            values[entry, r] += (g - 1) * shift[entry, r]
        variances[term, r] *= g * g


@kernel
def _add_row(matrix: Floats, i: int, j: int, c: float) -> None:
    for a in range(matrix.shape[1]):
        matrix[i, a] += c * matrix[j, a]


@kernel
def _apply(mixing: Floats, values: Floats, layout: Layout, slot: int, covariance: Floats) -> None:
    factor, m = layout.factor_of[slot], len(mixing)
    put(row_products(mixing, row_products(mixing, corner(covariance, m))), covariance)
    for term in range(len(layout.slots)):
        if layout.slots[term, factor] == slot:
            multiply_levels(
                mixing, entries_of(values, layout, term), m, layout.strides[term, factor]
            )


@kernel
def _mix_levels(
    rng: np.random.Generator,
    values: Floats,
    layout: Layout,
    slot: int,
    covariance: Floats,
    priors: ScalePriors,
    precision: Floats,
    counts: Floats,
    pulls: Floats,
) -> None:
    """(A ab, A Sigma_a A') for A = I + e_i c', a level i at a time, on all terms with Sigma_a."""
    factor, p = layout.factor_of[slot], len(precision)
    m, after = layout.shape[factor], layout.shape[factor + 1 :].prod()
    width = counts.size // m * p
    # With a row for each level: the terms' part of the cell means, and the table's own arrays.
    part, own_pulls, own_counts = np.zeros((m, width)), np.empty((m, width)), np.empty((m, width))
    for cell in range(counts.size):
        i, rest = cell // after % m, (cell // (after * m) * after + cell % after) * p
        for r in range(p):
            own_pulls[i, rest + r], own_counts[i, rest + r] = pulls[cell, r], counts[cell]
            for term in range(len(layout.slots)):
                if layout.slots[term, factor] == slot:
                    part[i, rest + r] += values[layout.entries[term, cell], r]
    weighted = row_products(part.reshape(-1, p), precision).reshape(m, width)
    inverted, mixing = inverse(corner(covariance, m)), np.eye(m)
    scale = corner(priors.scale[slot], m)

    curvature, slope, counted = np.empty((m, m)), np.empty(m), np.empty(width)
    for i in range(m):
        for j in range(m):
            for a in range(width):
                counted[a] = own_counts[i, a] * weighted[j, a]
            for k in range(j + 1):
                curvature[j, k] = dot(counted, part[k]) + inverted[i, i] * scale[j, k]
            slope[j] = dot(part[j], own_pulls[i]) + dot(scale[j], inverted[i])
        # The shears leave row i's own weight alone.
        for j in range(m):
            curvature[i, j] = curvature[j, i] = i == j
        shear = gaussian_increment(rng.standard_normal(m), slope, curvature)
        for j in range(m + 1):
            if j < m:
                source, c, back = j, shear[j], -shear[j]
            else:
                for a in range(width):
                    counted[a] = own_counts[i, a] * weighted[i, a]
                square, cross = scale[i, i] * inverted[i, i], dot(scale[i], inverted[i])
                likelihood = dot(counted, part[i]), dot(part[i], own_pulls[i])
                g = slice_multiplier(rng, *likelihood, -priors.nu[slot], cross - square, square / 2)
                source, c, back = i, g - 1, 1 / g - 1
            if j != i:
                for a in range(width):
                    own_pulls[i, a] -= c * own_counts[i, a] * weighted[source, a]
                _add_row(part, i, source, c)
                _add_row(weighted, i, source, c)
                _add_row(mixing, i, source, c)
                _add_row(inverted, source, i, back)
                for k in range(m):
                    inverted[k, source] += back * inverted[k, i]

    _apply(mixing, values, layout, slot, covariance)
    for cell in range(counts.size):
        i, rest = cell // after % m, (cell // (after * m) * after + cell % after) * p
        for r in range(p):
            pulls[cell, r] = own_pulls[i, rest + r]


@kernel
def _margin_products(
    values: Floats, layout: Layout, slot: int, whiteners: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """The curvature and slope in c of the margins' log prior, when b becomes b - c' ab."""
    factor = layout.factor_of[slot]
    m = layout.shape[factor]
    curvature, slope = np.zeros((m, m)), np.zeros(m)
    for term in range(len(variances)):
        if layout.slots[term, factor] == slot:
            margin, after = layout.margins[term, factor], layout.strides[term, factor]
            own = whitened_term(whiteners, values, layout, term, factor)
            rows = level_rows(own, m, after, variances[margin])
            lower = whitened_term(whiteners, values, layout, margin, -1)
            lower = level_rows(lower, 1, 1, variances[margin])
            for i in range(m):
                slope[i] += dot(rows[i], lower[0])
                for j in range(m):
                    curvature[i, j] += dot(rows[i], rows[j])
    return curvature, slope


@kernel
def _shift_levels(
    rng: np.random.Generator,
    values: Floats,
    layout: Layout,
    slot: int,
    covariance: Floats,
    whiteners: Floats,
    variances: Floats,
    priors: ScalePriors,
) -> None:
    """(A ab, A Sigma_a A', b - c' ab) for A = I + 1 c', which leaves the cell means as they are.

    First comes a shear, for which c sums to zero, and then a stretch, for which it is constant.
    """
    factor = layout.factor_of[slot]
    m = layout.shape[factor]
    curvature, slope = _margin_products(values, layout, slot, whiteners, variances)
    inverted, scale = inverse(corner(covariance, m)), corner(priors.scale[slot], m)
    sums, ones = np.empty(m), np.ones(m)
    for i in range(m):
        sums[i] = dot(inverted[i], ones)
    total, precision, gradient = dot(sums, ones), np.empty((m, m)), np.empty(m)
    for i in range(m):
        gradient[i] = slope[i] + dot(scale[i], sums)
        for j in range(m):
            precision[i, j] = curvature[i, j] + total * scale[i, j]
    c = gaussian_increment(rng.standard_normal(m), gradient, precision)
    along = gaussian_increment(np.zeros(m), ones, precision)
    excess = dot(c, ones) / dot(along, ones)
    for i in range(m):
        c[i] -= excess * along[i]

    # After the shear, the levels' mean is v' ab, and Sigma^-1 1 has lost c times its total.
    v = c + 1 / m
    bend = lean = square = cross = 0.0
    for i in range(m):
        bend += v[i] * dot(curvature[i], v)
        lean += v[i] * (slope[i] - dot(curvature[i], c))
        square += dot(scale[i], ones) * total / m**2
        cross += (dot(scale[i], sums) - total * dot(scale[i], c)) / m
    g = slice_multiplier(rng, bend, lean, -priors.nu[slot], cross - square, square / 2)
    mixing = np.eye(m)
    for j in range(m):
        c[j] += (g - 1) * v[j]
        for i in range(m):
            mixing[i, j] += c[j]
    for term in range(len(variances)):
        if layout.slots[term, factor] == slot:
            start, after = layout.starts[layout.margins[term, factor]], layout.strides[term, factor]
            entry = layout.starts[term]
            for block in range((layout.starts[term + 1] - entry) // (m * after)):
                for i in range(m):
                    for a in range(after):
                        for r in range(values.shape[1]):
                            values[start + block * after + a, r] -= c[i] * values[entry, r]
                        entry += 1
    _apply(mixing, values, layout, slot, covariance)


@kernel
def _trade_scale(
    rng: np.random.Generator,
    values: Floats,
    layout: Layout,
    slot: int,
    covariance: Floats,
    whiteners: Floats,
    variances: Floats,
    priors: ScalePriors,
) -> None:
    """(c Sigma_a, variance / c) for the terms whose variance is free. Effects stay as they are."""
    factor, root = layout.factor_of[slot], whiteners[slot]
    m = layout.shape[factor]
    power, up, down = -priors.nu[slot] * m / 2, 0.0, 0.0
    for i in range(m):
        for j in range(i + 1):
            down += root[i, j] * dot(priors.scale[slot, j], root[i]) / 2
    for term in range(len(variances)):
        if layout.slots[term, factor] == slot and priors.shape[term, 0] > 0:
            for r in range(values.shape[1]):
                power += priors.shape[term, r]
                up += priors.rate[term, r] / variances[term, r]
        elif layout.slots[term, factor] == slot:
            own = whitened_term(whiteners, values, layout, term, -1)
            row = level_rows(own, 1, 1, variances[term])[0]
            power, down = power - row.size / 2, down + dot(row, row) / 2
    c = math.exp(draw_log_scale(rng, power, up, down))
    for i in range(m):
        for j in range(m):
            covariance[i, j] *= c
            root[i, j] /= math.sqrt(c)
    for term in range(len(variances)):
        if layout.slots[term, factor] == slot and priors.shape[term, 0] > 0:
            for r in range(values.shape[1]):
                variances[term, r] /= c


@kernel
def move_with_effects(
    rng: np.random.Generator,
    values: Floats,
    layout: Layout,
    covariances: Floats,
    variances: Floats,
    priors: ScalePriors,
    precision: Floats,
    counts: Floats,
    residuals: Floats,
    can_shift: Integers,
) -> None:
    """Every move. `can_shift` marks the slots whose terms each have a margin of their own."""
    for value in values.flat:
        # Only a start has effects of exactly zero, and the moves would blow up their rounding.
        if value == 0:
            return
    pulls = row_products(residuals, precision)
    for cell in range(counts.size):
        for r in range(len(precision)):
            pulls[cell, r] *= counts[cell]
    whiteners = whiteners_of(covariances)
    for term in range(len(variances)):
        if priors.shape[term, 0] > 0:
            _rescale_term(
                rng, values, layout, term, whiteners, variances, priors, precision, counts, pulls
            )
    for slot in range(layout.factor_of.size):
        if priors.nu[slot] > 0:
            covariance = covariances[slot]
            _mix_levels(rng, values, layout, slot, covariance, priors, precision, counts, pulls)
            if can_shift[slot]:
                _shift_levels(rng, values, layout, slot, covariance, whiteners, variances, priors)
            put(inverse_root(covariance), whiteners[slot])
            _trade_scale(rng, values, layout, slot, covariance, whiteners, variances, priors)
