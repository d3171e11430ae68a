"""The move that shifts part of each ANOVA term into its margin, and keeps the cell means."""

import numpy as np

from ..jit import Floats, helper, leaf
from ..linalg import dot, gaussian_increment, row_products
from ..rescaling import slice_multiplier
from .anova_layout import Layout, fill_level_rows, sandwich, slot_width


@helper
def margin_products(
    whitened: Floats, layout: Layout, slot: int, root: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """The curvature and slope in c of the margins' log prior, when b becomes b - c' ab."""
    factor = layout.factor_of[slot]
    width = slot_width(layout, slot) * variances.shape[1]
    slots = layout.slots
    starts = layout.starts
    margins = layout.margins
    strides = layout.strides
    rows = np.empty((len(root), width))
    lower = np.empty((1, width))
    column = 0
    for term in range(len(variances)):
        if slots[term, factor] == slot:
            margin = margins[term, factor]
            stride = strides[term, factor]
            own = variances[margin]
            fill_level_rows(
                whitened, starts[margin], starts[margin + 1], stride, own, lower, column
            )
            column = fill_level_rows(
                whitened, starts[term], starts[term + 1], stride, own, rows, column
            )
    slope = row_products(row_products(lower, rows), root)[0]
    return sandwich(root, row_products(rows, rows)), slope


@helper
def draw_shift(
    rng: np.random.Generator,
    curvature: Floats,
    slope: Floats,
    inverted: Floats,
    nu: float,
    scale: Floats,
) -> Floats:
    """Draw c for (A ab, A Sigma_a A', b - c' ab) with A = I + 1 c', which keeps the cell means.

    First comes a shear, for which c sums to zero, and then a stretch, for which it is constant.
    """
    m = len(scale)
    sums = np.empty(m)
    ones = np.ones(m)
    for i in range(m):
        sums[i] = dot(inverted[i], ones)
    total = dot(sums, ones)
    precision = np.empty((m, m))
    gradient = np.empty(m)
    for i in range(m):
        gradient[i] = slope[i] + dot(scale[i], sums)
        for j in range(m):
            precision[i, j] = curvature[i, j] + total * scale[i, j]
    c = gaussian_increment(rng.standard_normal(m), gradient, precision)
    along = gaussian_increment(np.zeros(m), ones, precision)
    excess = dot(c, ones) / dot(along, ones)
    v = np.empty(m)
    for i in range(m):
        c[i] -= excess * along[i]
        v[i] = c[i] + 1 / m

    # After the shear, the levels' mean is v' ab, and Sigma^-1 1 has lost c times its total.
    bend = lean = square = cross = 0.0
    for i in range(m):
        bend += v[i] * dot(curvature[i], v)
        lean += v[i] * (slope[i] - dot(curvature[i], c))
        square += dot(scale[i], ones) * total / m**2
        cross += (dot(scale[i], sums) - total * dot(scale[i], c)) / m
    g = slice_multiplier(rng, bend, lean, -nu, cross - square, square / 2)
    for j in range(m):
        c[j] += (g - 1) * v[j]
    return c


@leaf
def take_from_margins(c: Floats, flat: Floats, layout: Layout, slot: int) -> None:
    """Replace the margin b of each term ab that has the slot by b - c' ab."""
    factor = layout.factor_of[slot]
    p = flat.size // layout.starts[-1]
    for term in range(len(layout.slots)):
        if layout.slots[term, factor] == slot:
            to = p * layout.starts[layout.margins[term, factor]]
            after = p * layout.strides[term, factor]
            for block in range(
                p * layout.starts[term], p * layout.starts[term + 1], c.size * after
            ):
                for a in range(block, block + after):
                    total = 0.0
                    for i in range(c.size):
                        total += c[i] * flat[np.uint64(a + i * after)]
                    flat[np.uint64(to)] -= total
                    to += 1
