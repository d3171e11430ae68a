"""The mean of a network of any structure as a function of one vector, and its gradient.

Cells are flat, layer by layer and row by row. A row holds its first `widths[row]` columns, so an
undirected network has its lower triangle.
"""

from typing import NamedTuple

import numpy as np

from ...jit import Floats, Integers, helper, kernel


class Terms(NamedTuple):
    """mean[i, j] = x[i, j]' beta + the sum over k of weight[k] left[k, i] right[k, j].

    beta is the head of the vector of values. `left`, `right` and `weights` hold positions in that
    vector, and an additive effect points to a constant 1 for its other side.
    """

    design: Floats  # (coefficients, cells)
    left: Integers  # (products, rows)
    right: Integers  # (products, columns)
    weights: Integers  # (products,)
    widths: Integers  # (rows,)


@helper
def _gathered(values: Floats, positions: Integers) -> Floats:
    gathered = np.empty(positions.shape)
    for k in range(positions.shape[0]):
        for j in range(positions.shape[1]):
            gathered[k, j] = values[positions[k, j]]
    return gathered


@kernel
def add_terms(mean: Floats, terms: Terms, values: Floats) -> None:
    """Add the terms at these values to `mean`, in place."""
    for k in range(terms.design.shape[0]):
        coefficient = values[k]
        for cell in range(mean.size):
            mean[cell] += coefficient * terms.design[k, cell]
    right = _gathered(values, terms.right)
    for k in range(terms.weights.size):
        start = np.uint64(0)
        while start < mean.size:
            for i in range(terms.widths.size):
                factor = values[terms.weights[k]] * values[terms.left[k, i]]
                width = np.uint64(terms.widths[i])
                for j in range(width):
                    mean[start + j] += factor * right[k, j]
                start += width


@helper
def gradient_of_values(slopes: Floats, terms: Terms, values: Floats) -> Floats:
    """A function's gradient in the values, from its `slopes` in each cell of the mean."""
    gradient = np.zeros(values.size)
    for k in range(terms.design.shape[0]):
        total = 0.0
        for cell in range(slopes.size):
            total += slopes[cell] * terms.design[k, cell]
        gradient[k] = total
    right = _gathered(values, terms.right)
    for k in range(terms.weights.size):
        weight = values[terms.weights[k]]
        by_column = np.zeros(right.shape[1])
        start = np.uint64(0)
        while start < slopes.size:
            for i in range(terms.widths.size):
                left = values[terms.left[k, i]]
                width = np.uint64(terms.widths[i])
                total = 0.0
                for j in range(width):
                    total += slopes[start + j] * right[k, j]
                    by_column[j] += slopes[start + j] * left
                gradient[terms.left[k, i]] += weight * total
                gradient[terms.weights[k]] += left * total
                start += width
        for j in range(by_column.size):
            gradient[terms.right[k, j]] += weight * by_column[j]
    return gradient
