"""The contrasts of each factor, in which `anova_iterative` expands the cell means."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, helper, leaf
from ..linalg import cholesky, row_products, transpose
from .anova_layout import Layout, corner, dot_rows


class Design(NamedTuple):
    """The parts of the linear system that depend only on the cells' counts."""

    contrasts: Floats  # (K, m, m) rows, orthonormal under the margin's weights; the first is 1
    duals: Floats  # (K, m, m) the transposes of their inverses
    anchors: Integers  # (entries,) the cell with an entry's levels, and else the first levels
    evenness: float  # the least ratio of a cell's count to that which the margins predict


def make_design(layout: Layout, counts: Floats) -> Design:
    """Build the `Design` from the number of rows in each cell, (cells,)."""
    table = counts.reshape(layout.shape)
    size = layout.shape.max()
    contrasts, duals = np.zeros((2, table.ndim, size, size))
    margins = []
    for k, m in enumerate(table.shape):
        weights = np.maximum(table.swapaxes(0, k).reshape(m, -1).sum(1), 1)
        margins.append(weights / weights.sum())
        turn = np.linalg.qr(np.sqrt(margins[k])[:, None], mode="complete")[0].T
        contrasts[k, :m, :m] = np.sign(turn[0, 0]) * turn / np.sqrt(margins[k])
        duals[k, :m, :m] = contrasts[k, :m, :m] * margins[k]
    anchors = np.concatenate([np.unique(own, return_index=True)[1] for own in layout.entries])
    predicted = counts.sum() * reduce(np.multiply.outer, margins)
    return Design(contrasts, duals, anchors, float((table / predicted).min()))


@leaf
def _rotate(rows: Floats, i: int, j: int, cosine: float, sine: float) -> None:
    for a in range(rows.shape[1]):
        first = rows[i, a]
        second = rows[j, a]
        rows[i, a] = cosine * first - sine * second
        rows[j, a] = sine * first + cosine * second


@helper
def decorrelate(
    covariance: Floats, contrasts: Floats, duals: Floats, slopes: Floats, spreads: Floats
) -> None:
    """Rotate the contrasts until the prior makes their coordinates independent (Jacobi's method).

    Fill in the regression of the constant's coordinate on those, and the variances that are left.
    """
    m = len(covariance)
    root = row_products(corner(duals, m), transpose(cholesky(covariance)))
    for _ in range(50):
        is_done = True
        for i in range(1, m):
            for j in range(i + 1, m):
                first = second = cross = 0.0
                for a in range(m):
                    first += root[i, a] ** 2
                    second += root[j, a] ** 2
                    cross += root[i, a] * root[j, a]
                if cross**2 > 1e-24 * first * second:
                    is_done = False
                    gap = (second - first) / (2 * cross)
                    tangent = math.copysign(1, gap) / (abs(gap) + math.sqrt(1 + gap**2))
                    cosine = 1 / math.sqrt(1 + tangent**2)
                    _rotate(root, i, j, cosine, cosine * tangent)
                    _rotate(contrasts, i, j, cosine, cosine * tangent)
                    _rotate(duals, i, j, cosine, cosine * tangent)
        if is_done:
            break
    for j in range(m - 1, -1, -1):
        spreads[j] = dot_rows(root, j, root, j)
        slopes[j] = dot_rows(root, 0, root, j) / spreads[j] if j else 0.0
        for a in range(m):
            root[0, a] -= slopes[j] * root[j, a]


@leaf
def _last_axis_first(flat: Floats, size: int, result: Floats) -> None:
    length = flat.size // size
    for i in range(size):
        for a in range(length):
            result[np.uint64(i * length + a)] = flat[np.uint64(a * size + i)]


@leaf
def transform(matrices: Floats, shape: Integers, flat: Floats, spare: Floats) -> None:
    """Multiply a flattened table in place by a matrix for each factor.

    Each axis comes to the front for its turn, where the loops are long enough to vectorise.
    """
    p = flat.size
    for k in range(shape.size - 1, -1, -1):
        m = shape[k]
        length = flat.size // shape[k]
        p //= m
        _last_axis_first(flat, m, spare)
        for i in range(m):
            for a in range(length):
                flat[np.uint64(i * length + a)] = 0.0
            for j in range(m):
                weight = matrices[k, i, j]
                for a in range(length):
                    flat[np.uint64(i * length + a)] += weight * spare[np.uint64(j * length + a)]
    _last_axis_first(flat, p, spare)
    for a in range(flat.size):
        flat[a] = spare[a]


@leaf
def shear(slopes: Floats, shape: Integers, flat: Floats) -> None:
    """Move a flattened table in place to the coordinates that the prior makes independent."""
    after = 1
    for k in range(shape.size - 1, -1, -1):
        for block in range(0, flat.size, shape[k] * after):
            for a in range(block, block + after):
                total = 0.0
                for j in range(1, shape[k]):
                    total += slopes[k, j] * flat[np.uint64(a + j * after)]
                flat[np.uint64(a)] -= total
        after *= shape[k]


@leaf
def shear_transposed(slopes: Floats, shape: Integers, flat: Floats) -> None:
    after = 1
    for k in range(shape.size - 1, -1, -1):
        for block in range(0, flat.size, shape[k] * after):
            for a in range(block, block + after):
                first = flat[np.uint64(a)]
                for j in range(1, shape[k]):
                    flat[np.uint64(a + j * after)] -= slopes[k, j] * first
        after *= shape[k]
