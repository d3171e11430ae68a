"""ANOVA effects of any order, stacked in one (entries, responses) matrix."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, helper, kernel, leaf
from ..linalg import inverse_root, row_products


class Layout(NamedTuple):
    """Where each term's effects lie. A slot is one covariance among the levels of a factor."""

    shape: Integers  # (K,) levels of each factor
    factor_of: Integers  # (slots,) the factor to which each covariance belongs
    slots: Integers  # (terms, K) each term's covariance for each factor, or -1 if it lacks it
    orders: Integers  # (terms,) how many factors each has
    starts: Integers  # (terms + 1,) where each term's entries begin
    strides: Integers  # (terms, K) entries between two levels of a factor, within a term
    margins: Integers  # (terms, K) the term that has the same factors but this one, or -1
    entries: Integers  # (terms, cells) the entry that each term adds to each cell


def make_layout(shape: Sequence[int], factor_of: list[int], terms: list[list[int]]) -> Layout:
    """Build the `Layout` from the table's shape, each slot's factor and each term's slots."""
    slots = np.full((len(terms), len(shape)), -1)
    strides = np.zeros((len(terms), len(shape)), int)
    starts = [0]
    entries = np.empty((len(terms), math.prod(shape)), np.int32)
    for t, own in enumerate(terms):
        slots[t, [factor_of[slot] for slot in own]] = own
        sizes = np.where(slots[t] < 0, 1, shape)
        strides[t] = sizes.prod() // sizes.cumprod()
        numbered = starts[-1] + np.arange(sizes.prod()).reshape(sizes)
        entries[t] = np.broadcast_to(numbered, shape).ravel()
        starts.append(starts[-1] + sizes.prod())
    margins = np.full(slots.shape, -1)
    factors = [{factor_of[x] for x in own} for own in terms]
    for t, k in np.argwhere(slots >= 0):
        margins[t, k] = factors.index(factors[t] - {k}) if factors[t] - {k} in factors else -1
    return Layout(
        np.array(shape),
        np.array(factor_of, int),
        slots,
        (slots >= 0).sum(1),
        np.array(starts),
        strides,
        margins,
        entries,
    )


@helper
def corner(padded: Floats, size: int) -> Floats:
    """A copy of the top left (size, size) corner of a padded matrix."""
    matrix = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            matrix[i, j] = padded[i, j]
    return matrix


@leaf
def put(matrix: Floats, padded: Floats) -> None:
    """Copy a matrix into the top left corner of `padded`.

    It is a loop because Numba takes seconds to compile an assignment to a slice.
    """
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            padded[i, j] = matrix[i, j]


@helper
def whiteners_of(covariances: Floats) -> Floats:
    """The inverse of the lower Cholesky factor of each slot's covariance, (slots, m, m)."""
    roots = np.empty(covariances.shape)
    for slot in range(len(roots)):
        put(inverse_root(covariances[slot]), roots[slot])
    return roots


@helper
def sandwich(outer: Floats, symmetric: Floats) -> Floats:
    """The product ``outer symmetric outer'``."""
    return row_products(outer, row_products(outer, symmetric))


@leaf
def dot_rows(left: Floats, i: int, right: Floats, j: int) -> float:
    """The inner product of row i of `left` and row j of `right`."""
    total = 0.0
    for a in range(left.shape[1]):
        total += left[i, a] * right[j, a]
    return total


@kernel
def residuals_of(targets: Floats, values: Floats, entries: Integers) -> Floats:
    """`targets` (cells, p) less the sum of the terms."""
    residuals = targets.copy()
    for r in range(values.shape[1]):
        for term in range(len(entries)):
            for cell in range(len(targets)):
                residuals[cell, r] -= values[np.uint64(entries[term, cell]), r]
    return residuals


@leaf
def multiply_levels(matrix: Floats, flat: Floats, size: int, after: int, spare: Floats) -> None:
    """Multiply one axis of a flattened array by a matrix, in place.

    The axis has `size` levels, which lie `after` numbers apart.
    """
    for a in range(flat.size):
        spare[a] = flat[a]
    step = np.uint64(after)
    gap = (size - 1) * after
    last = flat.size - 1 - (size - 1) * after
    at = left = 0
    # Four fibres at a time, whose sums do not wait for each other. The last one may be repeated.
    while at <= last:
        a0 = np.uint64(at)
        at, left = (at + 1, left + 1) if left + 1 < after else (at + 1 + gap, 0)
        a1 = np.uint64(min(at, last))
        at, left = (at + 1, left + 1) if left + 1 < after else (at + 1 + gap, 0)
        a2 = np.uint64(min(at, last))
        at, left = (at + 1, left + 1) if left + 1 < after else (at + 1 + gap, 0)
        a3 = np.uint64(min(at, last))
        at, left = (at + 1, left + 1) if left + 1 < after else (at + 1 + gap, 0)
        for i in range(size):
            t0 = t1 = t2 = t3 = 0.0
            for j in range(size):
                weight = matrix[i, j]
                b = np.uint64(j) * step
                t0 += weight * spare[a0 + b]
                t1 += weight * spare[a1 + b]
                t2 += weight * spare[a2 + b]
                t3 += weight * spare[a3 + b]
            b = np.uint64(i) * step
            flat[a0 + b] = t0
            flat[a1 + b] = t1
            flat[a2 + b] = t2
            flat[a3 + b] = t3


@leaf
def multiply_factor(
    matrix: Floats, flat: Floats, layout: Layout, term: int, factor: int, spare: Floats
) -> None:
    """Multiply one term of the flattened values along one of its factors, in place."""
    p = flat.size // layout.starts[-1]
    own = flat[p * layout.starts[term] : p * layout.starts[term + 1]]
    multiply_levels(matrix, own, layout.shape[factor], p * layout.strides[term, factor], spare)


@leaf
def multiply_term(matrices: Floats, flat: Floats, layout: Layout, term: int, spare: Floats) -> None:
    """Multiply one term by the Kronecker product of its slots' matrices, in place."""
    for k in range(layout.shape.size):
        if layout.slots[term, k] >= 0:
            multiply_factor(matrices[layout.slots[term, k]], flat, layout, term, k, spare)


@leaf
def multiply_slot(matrix: Floats, flat: Floats, layout: Layout, slot: int, spare: Floats) -> None:
    """Multiply every term that has the slot along that slot's factor, in place."""
    for term in range(len(layout.slots)):
        if layout.slots[term, layout.factor_of[slot]] == slot:
            multiply_factor(matrix, flat, layout, term, layout.factor_of[slot], spare)


@helper
def multiply_terms(matrices: Floats, values: Floats, layout: Layout) -> None:
    """Multiply every term by the Kronecker product of its slots' matrices, in place."""
    flat = values.reshape(-1)
    spare = np.empty(values.size)
    for term in range(len(layout.slots)):
        multiply_term(matrices, flat, layout, term, spare)


@leaf
def fill_level_rows(
    values: Floats, start: int, stop: int, stride: int, variances: Floats, rows: Floats, column: int
) -> int:
    """Copy the entries from `start` to `stop` into a row for each level of a factor.

    Each is divided by its response's standard deviation. Writing begins at `column`, and the next
    free column is returned.
    """
    for r in range(variances.size):
        scale = 1 / math.sqrt(variances[r])
        for block in range(start, stop, len(rows) * stride):
            for a in range(block, block + stride):
                for i in range(len(rows)):
                    rows[i, np.uint64(column)] = scale * values[np.uint64(a + i * stride), r]
                column += 1
    return column


@leaf
def slot_width(layout: Layout, slot: int) -> int:
    """The number of entries that each level has in the terms with this slot."""
    factor = layout.factor_of[slot]
    total = 0
    for term in range(len(layout.slots)):
        if layout.slots[term, factor] == slot:
            total += layout.starts[term + 1] - layout.starts[term]
    return total // layout.shape[factor]


@leaf
def term_squares(values: Floats, layout: Layout, term: int, response: int) -> float:
    """The sum of squares of one term's entries for one response."""
    total = 0.0
    for entry in range(layout.starts[term], layout.starts[term + 1]):
        total += values[np.uint64(entry), response] ** 2
    return total
