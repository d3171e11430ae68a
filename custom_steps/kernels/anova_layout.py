"""ANOVA effects of any order, stacked in one (entries, responses) matrix."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_multiway.custom_steps.kernels.jit import Floats, Integers, kernel
from pymc_multiway.custom_steps.kernels.linalg import inverse_root


class Layout(NamedTuple):
    shape: Integers  # (K,) levels of each factor
    factor_of: Integers  # (slots,) the factor to which each covariance belongs
    slots: Integers  # (terms, K) each term's covariance for each factor, or -1 if it lacks it
    orders: Integers  # (terms,) how many factors each has
    starts: Integers  # (terms + 1,) where each term's entries begin
    strides: Integers  # (terms, K) entries between two levels of a factor, within a term
    margins: Integers  # (terms, K) the term that has the same factors but this one, or -1
    entries: Integers  # (terms, cells) the entry that each term adds to each cell


def make_layout(shape: Sequence[int], factor_of: list[int], terms: list[list[int]]) -> Layout:
    """From the slots that each term uses."""
    slots, strides = np.full((len(terms), len(shape)), -1), np.zeros((len(terms), len(shape)), int)
    starts, entries = [0], np.empty((len(terms), math.prod(shape)), np.int32)
    for t, own in enumerate(terms):
        slots[t, [factor_of[slot] for slot in own]] = own
        sizes = np.where(slots[t] < 0, 1, shape)
        strides[t] = sizes.prod() // sizes.cumprod()
        numbered = starts[-1] + np.arange(sizes.prod()).reshape(sizes)
        entries[t] = np.broadcast_to(numbered, shape).ravel()
        starts.append(starts[-1] + sizes.prod())
    margins, factors = np.full(slots.shape, -1), [{factor_of[x] for x in own} for own in terms]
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


@kernel
def corner(padded: Floats, size: int) -> Floats:
    matrix = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            matrix[i, j] = padded[i, j]
    return matrix


@kernel
def put(matrix: Floats, padded: Floats) -> None:
    """Into the corner. Numba takes seconds to compile an assignment to a slice."""
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            padded[i, j] = matrix[i, j]


@kernel
def whiteners_of(covariances: Floats) -> Floats:
    roots = np.empty(covariances.shape)
    for slot in range(len(roots)):
        put(inverse_root(covariances[slot]), roots[slot])
    return roots


@kernel
def entries_of(values: Floats, layout: Layout, term: int) -> Floats:
    return values[layout.starts[term] : layout.starts[term + 1]]


@kernel
def multiply_levels(matrix: Floats, entries: Floats, size: int, stride: int) -> None:
    """In place, along the factor that has this many levels and this stride."""
    flat, after, column = entries.reshape(-1), stride * entries.shape[1], np.empty(size)
    for start in range(0, flat.size, size * after):
        for a in range(start, start + after):
            for j in range(size):
                column[j] = flat[np.uint64(a + j * after)]
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += matrix[i, j] * column[j]
                flat[np.uint64(a + i * after)] = total


@kernel
def multiply_term(matrices: Floats, entries: Floats, layout: Layout, term: int, skip: int) -> None:
    """In place, by the Kronecker product of the term's slots' matrices, but for one factor."""
    for k in range(layout.shape.size):
        slot = layout.slots[term, k]
        if slot >= 0 and k != skip:
            multiply_levels(matrices[slot], entries, layout.shape[k], layout.strides[term, k])


@kernel
def whitened_term(
    whiteners: Floats, values: Floats, layout: Layout, term: int, skip: int
) -> Floats:
    entries = entries_of(values, layout, term).copy()
    multiply_term(whiteners, entries, layout, term, skip)
    return entries


@kernel
def level_rows(entries: Floats, size: int, stride: int, variances: Floats) -> Floats:
    """A term with a row for each level of a factor, over each response's standard deviation."""
    rows, column = np.empty((size, entries.size // size)), 0
    for r in range(variances.size):
        scale = 1 / math.sqrt(variances[r])
        for start in range(0, len(entries), size * stride):
            for a in range(start, start + stride):
                for i in range(size):
                    rows[i, column] = scale * entries[a + i * stride, r]
                column += 1
    return rows
