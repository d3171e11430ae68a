"""An ordered probit on unordered pairs over time. Cells are laid out as (time, pair).

`edges` are the cutpoints between -inf and inf, and a level of -1 is missing.
"""

import math

import numpy as np

from ..jit import Floats, Integers, inlined, kernel
from ..linalg import cholesky, dot, increment_in_place
from ..normal import cdf, draw_between, log_cdf


@kernel
def log_small_probability(lower: float, upper: float) -> float:
    """log(Phi(upper) - Phi(lower)), which keeps its digits in the tails."""
    if lower + upper > 0:
        lower, upper = -upper, -lower
    top = log_cdf(upper)
    return top if lower == -np.inf else top + math.log(-math.expm1(min(log_cdf(lower) - top, 0.0)))


@kernel
def log_likelihood(means: Floats, counts: Integers, edges: Floats, first: int, last: int) -> float:
    """The log likelihood of the cells whose level is from `first` to `last`, inclusive.

    A cell of level k adds ``log(Phi(edges[k + 1] - mean) - Phi(edges[k] - mean))``.
    means: one for each observed cell, sorted by level; counts: the number of cells of each level.
    """
    total = 0.0
    product = 1.0
    start = counts[:first].sum()
    for level in range(first, last + 1):
        if not edges[level] < edges[level + 1]:
            return -np.inf
        for cell in range(start, start + counts[level]):
            lower = edges[level] - means[cell]
            upper = edges[level + 1] - means[cell]
            probability = cdf(upper) - cdf(lower)
            # A running product spares nearly every logarithm.
            if probability > 1e-3:
                product *= probability
            else:
                total += log_small_probability(lower, upper)
            if product < 1e-200:
                total = total + math.log(product)
                product = 1.0
        start += counts[level]
    return total + math.log(product)


@kernel
def draw_errors(rng: np.random.Generator, means: Floats, levels: Integers, edges: Floats) -> Floats:
    """Draw each latent error from the standard normal, truncated to its level's interval.

    Returns (3, time, pair): the errors, and their distances to the lower and the upper bound.
    """
    state = np.empty((3, *means.shape))
    for t in range(means.shape[0]):
        for pair in range(means.shape[1]):
            level = levels[t, pair]
            lower = -np.inf
            upper = np.inf
            if level >= 0:
                lower = edges[level] - means[t, pair]
                upper = edges[level + 1] - means[t, pair]
            error = rng.standard_normal()
            if not lower < error < upper:
                error = draw_between(rng, lower, upper)
            state[0, t, pair] = error
            state[1, t, pair] = error - lower
            state[2, t, pair] = upper - error
    return state


@kernel
def reflect_errors_in_place(spares: Floats, errors: Floats, below: Floats, above: Floats) -> None:
    """Mirror each flattened error within its slice, as `overrelaxation` does with one bound."""
    for cell in range(errors.size):
        error = errors[cell]
        radius = math.sqrt(error * error + spares[cell])
        change = min(above[cell], radius - error) - min(below[cell], radius + error)
        spares[cell] = max(spares[cell] - change * (2 * error + change), 0.0)
        errors[cell] += change
        below[cell] += change
        above[cell] -= change


@inlined
def subtract(target: Floats, weight: float, values: Floats) -> None:
    """Take `weight` times the values from the target, in place."""
    for i in range(target.size):
        target[i] -= weight * values[i]


@kernel
def _move_row(
    noise: Floats,
    reach: float,
    row: Floats,
    pull: Floats,
    gram: Floats,
    mean: Floats,
    prior: Floats,
) -> Floats:
    """Add a draw's increment, or `reach` times the way to the mode, to `row`; and return it."""
    step = pull.copy()
    for r in range(row.size):
        for s in range(row.size):
            step[r] += prior[r, s] * (mean[s] - row[s])
    increment_in_place(noise, step, cholesky(gram + prior))
    for r in range(row.size):
        step[r] *= reach
        row[r] += step[r]
    return step


@kernel
def update_coefficients_in_place(
    noise: Floats,
    reach: float,
    errors: Floats,
    design: Floats,
    gram: Floats,
    beta: Floats,
    mean: Floats,
    prior: Floats,
) -> None:
    """Draw or reflect beta under its Normal(mean, prior^-1) prior, and keep the errors current.

    errors: (cells,); design: (p, cells); gram: design design'.
    `reach` is 1 to draw, and 2 with no noise to reflect through the conditional mean.
    """
    pull = np.empty(beta.size)
    for p in range(beta.size):
        pull[p] = dot(design[p], errors)
    step = _move_row(noise, reach, beta, pull, gram, mean, prior)
    for p in range(beta.size):
        subtract(errors, step[p], design[p])


@kernel
def pair_products(U: Floats) -> Floats:
    """u[i, r] u[j, r] as (R, pairs), for the pairs j < i in order of i."""
    products = np.empty((U.shape[1], len(U) * (len(U) - 1) // 2))
    for r in range(U.shape[1]):
        for i in range(len(U)):
            for j in range(i):
                products[r, i * (i - 1) // 2 + j] = U[i, r] * U[j, r]
    return products


@kernel
def _gram(rows: Floats) -> Floats:
    gram = np.zeros((rows.shape[1], rows.shape[1]))
    for i in range(len(rows)):
        for r in range(len(gram)):
            for s in range(len(gram)):
                gram[r, s] += rows[i, r] * rows[i, s]
    return gram


@kernel
def update_nodes_in_place(
    noise: Floats, reach: float, errors: Floats, U: Floats, V: Floats, means: Floats, prior: Floats
) -> None:
    """Draw or reflect U (n, R) one row at a time, since u[i] is in both modes.

    The errors (time, pair) are kept current. Row i has the prior Normal(means[i], prior^-1).
    `reach` is 1 to draw, and 2 with no noise to reflect through the conditional mean.
    """
    nodes, rank = U.shape
    before = pair_products(U)
    over_time = _gram(V)
    over_nodes = _gram(U)
    # The errors enter only through their products with V.
    weighted = np.zeros(before.shape)
    for r in range(rank):
        for t in range(len(V)):
            subtract(weighted[r], -V[t, r], errors[t])
    pull = np.empty(rank)
    gram = np.empty((rank, rank))
    for i in range(nodes):
        for r in range(rank):
            pull[r] = 0.0
            for j in range(nodes):
                if j != i:
                    pull[r] += weighted[r, max(i, j) * (max(i, j) - 1) // 2 + min(i, j)] * U[j, r]
            for s in range(rank):
                over_nodes[r, s] -= U[i, r] * U[i, s]
                gram[r, s] = over_nodes[r, s] * over_time[r, s]
        step = _move_row(noise[i], reach, U[i], pull, gram, means[i], prior)
        for r in range(rank):
            for s in range(rank):
                over_nodes[r, s] += U[i, r] * U[i, s]
                for j in range(i + 1, nodes):
                    weighted[r, j * (j - 1) // 2 + i] -= over_time[r, s] * step[s] * U[j, s]
    changes = pair_products(U) - before
    for t in range(len(V)):
        for r in range(rank):
            subtract(errors[t], V[t, r], changes[r])


@kernel
def update_times_in_place(
    noise: Floats, reach: float, errors: Floats, U: Floats, V: Floats, means: Floats, prior: Floats
) -> None:
    """Draw or reflect each row of V (time, R), which is a regression on the products of U.

    The errors (time, pair) are kept current. Row t has the prior Normal(means[t], prior^-1).
    """
    products = pair_products(U)
    rank = U.shape[1]
    pull = np.empty(rank)
    gram = np.empty((rank, rank))
    for r in range(rank):
        for s in range(rank):
            gram[r, s] = dot(products[r], products[s])
    for t in range(len(V)):
        for r in range(rank):
            pull[r] = dot(products[r], errors[t])
        step = _move_row(noise[t], reach, V[t], pull, gram, means[t], prior)
        for r in range(rank):
            subtract(errors[t], step[r], products[r])
