"""Group moves of an ANOVA's effects together with their prior's scales, all in place.

Shapes are as in `anova_scales`. `pulls` (p, cells) is the likelihood's gradient in the cell means.
`whitened` is the values less their level covariances; it stays as it is when both are mixed alike.
"""

import math

import numpy as np

from ..jit import Floats, Integers, helper, kernel, leaf
from ..linalg import cholesky, gaussian_increment, inverse, row_products, transpose
from ..rescaling import draw_log_scale, slice_multiplier
from .anova_layout import (
    Layout,
    corner,
    dot_rows,
    multiply_slot,
    multiply_term,
    multiply_terms,
    put,
    term_squares,
    whiteners_of,
)
from .anova_margins import draw_shift, margin_products, take_from_margins
from .anova_scales import ScalePriors


@leaf
def _take_margin(
    part: Floats, entries: Integers, counts: Floats, shares: Floats, shift: Floats
) -> None:
    """Move the weighted means of `part` (p, cells) within a term's entries to -`shift`."""
    for r in range(len(part)):
        for cell in range(counts.size):
            entry = np.uint64(entries[cell])
            shift[entry, r] -= part[r, cell] * counts[cell] * shares[entry]
        for cell in range(counts.size):
            part[r, cell] += shift[np.uint64(entries[cell]), r]


@helper
def _rescale_terms(
    rng: np.random.Generator,
    values: Floats,
    whitened: Floats,
    layout: Layout,
    whiteners: Floats,
    variances: Floats,
    priors: ScalePriors,
    precision: Floats,
    counts: Floats,
    pulls: Floats,
) -> None:
    """Move each term and response to (g ab, g^2 variance), for a multiplier g that is drawn.

    The mean and the main effects make up for the change in the term's margins. The data fix those
    margins well, and would otherwise hold g near one.
    """
    p = len(precision)
    starts = layout.starts
    orders = layout.orders
    entries = layout.entries
    shares = np.zeros(len(values))
    part = np.empty(pulls.shape)
    for term in range(len(variances)):
        for cell in range(counts.size if orders[term] < 2 else 0):
            shares[entries[term, cell]] += counts[cell]
    for entry in range(len(values)):
        shares[entry] = 1 / shares[entry] if shares[entry] > 0 else 0.0
    shift = np.empty(values.shape)
    moved = np.empty(values.shape)
    spare = np.empty(values.size)
    flat = moved.reshape(-1)
    curvatures = np.empty(p)
    slopes = np.empty(p)
    shape = priors.shape
    rate = priors.rate
    for term in range(len(variances)):
        if shape[term, 0] == 0:
            continue
        for r in range(p):
            curvatures[r] = slopes[r] = 0.0
            for cell in range(counts.size):
                part[r, cell] = values[np.uint64(entries[term, cell]), r]
        for other in range(len(variances)):
            if orders[other] < min(orders[term], 2):
                own = slice(starts[other], starts[other + 1])
                shift[own].fill(0.0)
                _take_margin(part, entries[other], counts, shares, shift)
                put(shift[own], moved[own])
                multiply_term(whiteners, flat, layout, other, spare)
                for r in range(p):
                    for entry in range(starts[other], starts[other + 1]):
                        curvatures[r] += moved[entry, r] ** 2 / variances[other, r]
                        slopes[r] -= moved[entry, r] * whitened[entry, r] / variances[other, r]
        for r in range(p):
            curvature = 0.0
            slope = slopes[r] + dot_rows(part, r, pulls, r)
            for cell in range(counts.size):
                curvature += counts[cell] * part[r, cell] ** 2
            likelihood = curvatures[r] + curvature * precision[r, r], slope
            own_rate = rate[term, r] / variances[term, r]
            g = slice_multiplier(rng, *likelihood, -2 * shape[term, r], 0.0, own_rate)
            for s in range(p):
                weight = (g - 1) * precision[r, s]
                for cell in range(counts.size):
                    pulls[s, cell] -= weight * counts[cell] * part[r, cell]
            for other in range(len(variances)):
                if orders[other] < min(orders[term], 2):
                    for entry in range(starts[other], starts[other + 1]):
                        values[entry, r] += (g - 1) * shift[entry, r]
                        whitened[entry, r] += (g - 1) * moved[entry, r]
            for entry in range(starts[term], starts[term + 1]):
                values[entry, r] *= g
                whitened[entry, r] *= g
            variances[term, r] *= g * g


@leaf
def _add_row(target: Floats, i: int, source: Floats, j: int, c: float) -> None:
    for a in range(target.shape[1]):
        target[i, a] += c * source[j, a]


@leaf
def _by_level(table: Floats, after: int, rows: Floats, is_back: np.bool_) -> None:
    """Copy a flattened table into a row for each level of one factor, or back."""
    for i in range(len(rows)):
        column = 0
        for block in range(i * after, table.size, len(rows) * after):
            for a in range(block, block + after):
                if is_back:
                    table[np.uint64(a)] = rows[i, np.uint64(column)]
                else:
                    rows[i, np.uint64(column)] = table[np.uint64(a)]
                column += 1


@helper
def _mix_levels(
    rng: np.random.Generator,
    values: Floats,
    layout: Layout,
    slot: int,
    inverted: Floats,
    nu: float,
    scale: Floats,
    precision: Floats,
    counts: Floats,
    pulls: Floats,
) -> Floats:
    """Draw A for (A ab, A Sigma_a A') on all terms with Sigma_a, as I + e_i c' for each level i.

    Updates only `pulls` and `inverted`, the inverse of Sigma_a.
    """
    factor = layout.factor_of[slot]
    p = len(precision)
    m = len(scale)
    slots = layout.slots
    entries = layout.entries
    cells = counts.size
    after = 1
    for k in range(factor + 1, layout.shape.size):
        after *= layout.shape[k]
    # The terms' part of the cell means, that times the precision, the counts and the pulls.
    tables = np.zeros((3, p, cells))
    rows = np.empty((4, m, p * cells // m))
    for r in range(p):
        for term in range(len(slots)):
            for cell in range(cells if slots[term, factor] == slot else 0):
                tables[0, r, cell] += values[np.uint64(entries[term, cell]), r]
        for s in range(p):
            for cell in range(cells):
                tables[1, s, cell] += precision[s, r] * tables[0, r, cell]
        for cell in range(cells):
            tables[2, r, cell] = counts[cell]
    for k in range(4):
        _by_level((tables[k] if k < 3 else pulls).reshape(-1), after, rows[k], np.bool_(False))
    part = rows[0]
    weighted = rows[1]
    own_counts = rows[2]
    own_pulls = rows[3]

    curvature = np.empty((m, m))
    slope = np.empty(m)
    counted = np.empty(part.shape)
    mixing = np.zeros((m, m))
    width = part.shape[1]
    for i in range(m):
        mixing[i, i] = 1.0
    for i in range(m):
        for j in range(m):
            for a in range(width):
                counted[j, a] = own_counts[i, a] * weighted[j, a]
            for k in range(j + 1):
                curvature[j, k] = dot_rows(counted, j, part, k) + inverted[i, i] * scale[j, k]
            slope[j] = dot_rows(part, j, own_pulls, i) + dot_rows(scale, j, inverted, i)
        # The shears leave row i's own weight alone.
        for j in range(m):
            curvature[i, j] = curvature[j, i] = i == j
        shear = gaussian_increment(rng.standard_normal(m), slope, curvature)
        for j in range(m + 1):
            if j < m:
                source = j
                c = shear[j]
                back = -shear[j]
            else:
                for a in range(width):
                    counted[i, a] = own_counts[i, a] * weighted[i, a]
                square = scale[i, i] * inverted[i, i]
                cross = dot_rows(scale, i, inverted, i)
                likelihood = dot_rows(counted, i, part, i), dot_rows(part, i, own_pulls, i)
                g = slice_multiplier(rng, *likelihood, -nu, cross - square, square / 2)
                source = i
                c = g - 1
                back = 1 / g - 1
            if j != i:
                _add_row(own_pulls, i, counted, source, -c)
                _add_row(part, i, part, source, c)
                _add_row(weighted, i, weighted, source, c)
                _add_row(mixing, i, mixing, source, c)
                _add_row(inverted, source, inverted, i, back)
                for k in range(m):
                    inverted[k, source] += back * inverted[k, i]
    _by_level(pulls.reshape(-1), after, own_pulls, np.bool_(True))
    return mixing


@helper
def _trade_scale(
    rng: np.random.Generator,
    whitened: Floats,
    layout: Layout,
    slot: int,
    covariance: Floats,
    scale: Floats,
    variances: Floats,
    priors: ScalePriors,
) -> None:
    """Move to (c Sigma_a, variance / c) for the free variances, leaving the effects as they are."""
    factor = layout.factor_of[slot]
    m = len(scale)
    inverted = inverse(covariance)
    slots = layout.slots
    starts = layout.starts
    shape = priors.shape
    rate = priors.rate
    power = -priors.nu[slot] * m / 2
    up = 0.0
    down = 0.0
    for i in range(m):
        down += dot_rows(inverted, i, scale, i) / 2
    for t in range(len(variances)):
        for r in range(variances.shape[1] if slots[t, factor] == slot else 0):
            if shape[t, r] > 0:
                power = power + shape[t, r]
                up = up + rate[t, r] / variances[t, r]
            else:
                power -= (starts[t + 1] - starts[t]) / 2
                down += term_squares(whitened, layout, t, r) / variances[t, r] / 2
    c = math.exp(draw_log_scale(rng, power, up, down))
    for i in range(m):
        for j in range(m):
            covariance[i, j] *= c
    shrinkage = 1 / math.sqrt(c)
    for t in range(len(variances)):
        for r in range(variances.shape[1] if slots[t, factor] == slot else 0):
            variances[t, r] /= c if shape[t, r] > 0 else 1.0
            for entry in range(starts[t], starts[t + 1]):
                whitened[np.uint64(entry), r] *= shrinkage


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
    """Apply every group move to the effects, covariances and variances, in place.

    Each term is rescaled with its variance. Then each free level covariance is mixed and shifted
    with its effects, and trades scale with the variances.
    `can_shift` marks the slots whose terms each have a margin of their own.
    """
    flat = values.reshape(-1)
    spare = np.empty(values.size)
    for a in range(flat.size):
        # Only a start has effects of exactly zero, and the moves would blow up their rounding.
        if flat[a] == 0:
            return
    pulls = row_products(precision, residuals)
    for r in range(len(precision)):
        for cell in range(counts.size):
            pulls[r, cell] *= counts[cell]
    whiteners = whiteners_of(covariances)
    whitened = values.copy()
    multiply_terms(whiteners, whitened, layout)
    data = precision, counts, pulls
    _rescale_terms(rng, values, whitened, layout, whiteners, variances, priors, *data)
    for slot, factor in enumerate(layout.factor_of):
        m = layout.shape[factor]
        nu = priors.nu[slot]
        if nu == 0:
            continue
        covariance = corner(covariances[slot], m)
        scale = corner(priors.scale[slot], m)
        inverted = inverse(covariance)
        root = transpose(cholesky(covariance))
        mixing = _mix_levels(rng, values, layout, slot, inverted, nu, scale, *data)
        if can_shift[slot]:
            mixed_root = row_products(mixing, root)
            products = margin_products(whitened, layout, slot, mixed_root, variances)
            c = draw_shift(rng, *products, inverted, nu, scale).reshape(1, m)
            whitened_c = row_products(c, transpose(mixed_root))[0]
            take_from_margins(whitened_c, whitened.reshape(-1), layout, slot)
            c = row_products(c, transpose(mixing))
            take_from_margins(c[0], flat, layout, slot)
            for i in range(m):
                for j in range(m):
                    mixing[i, j] += c[0, j]
        multiply_slot(mixing, flat, layout, slot, spare)
        root = row_products(mixing, root)
        covariance = row_products(root, root)
        _trade_scale(rng, whitened, layout, slot, covariance, scale, variances, priors)
        put(covariance, covariances[slot])
