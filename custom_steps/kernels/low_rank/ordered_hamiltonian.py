"""Hamiltonian updates of an ordered probit's whole mean, with the latent values integrated out.

A *position* is flat: the rows of U, the rows of V, beta, and then the cutpoints' centre and the
logarithm of their stretch. The cutpoints are ``centre + stretch * spacing``. The likelihood is
raised to a `power`, which is 1 for the posterior itself.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, helper, inlined, kernel
from ..linalg import dot, inverse
from ..normal import cdf, density
from .factor_hierarchy import RowPriors, redraw_priors_in_place
from .ordered_probit import log_small_probability, pair_products, subtract


class Cells(NamedTuple):
    """The data, and the parts of the likelihood that stay as they are."""

    levels: Integers  # (time, pair), -1 where missing
    offset: Floats  # (time, pair)
    design: Floats  # (coefficients, cells)
    spacing: Floats  # the cutpoints' distances from their centre


class LinearPriors(NamedTuple):
    """The normal priors of beta and of each cutpoint."""

    beta_mean: Floats
    beta_precision: Floats
    cutpoint_mean: float
    cutpoint_precision: float


@inlined
def _cell(lower: float, upper: float) -> tuple[float, float, float]:
    """An interval's probability, and the normal density at each end divided by it."""
    is_flipped = lower + upper > 0
    far = -upper if is_flipped else lower
    near = -lower if is_flipped else upper
    probability = cdf(near) - cdf(far)
    # Far in the tail a rough gradient will do, since it only guides a proposal.
    at_far = 0.0
    at_near = -near
    if probability > 1e-30:
        at_far = density(far) / probability
        at_near = density(near) / probability
    return probability, at_near if is_flipped else at_far, at_far if is_flipped else at_near


@helper
def _score_in_place(means: Floats, levels: Integers, edges: Floats, edge_scores: Floats) -> float:
    """The log likelihood. Each mean is replaced by the derivative in it."""
    total = 0.0
    product = 1.0
    for cell in range(means.size):
        level = levels[cell]
        if level < 0:
            means[cell] = 0.0
            continue
        lower = edges[level] - means[cell]
        upper = edges[level + 1] - means[cell]
        probability, at_lower, at_upper = _cell(lower, upper)
        if probability > 1e-4:
            product *= probability
        else:
            total += log_small_probability(lower, upper)
        if product < 1e-200:
            total = total + math.log(product)
            product = 1.0
        means[cell] = at_lower - at_upper
        edge_scores[level] -= at_lower
        edge_scores[level + 1] += at_upper
    return total + math.log(product)


@kernel
def likelihood_gradient(position: Floats, cells: Cells, rank: int) -> tuple[float, Floats]:
    """The log likelihood, and its gradient in the position."""
    levels, offset, design, spacing = cells
    first_beta = position.size - 2 - len(design)
    stacked = position[:first_beta].reshape(-1, rank)
    nodes = len(stacked) - len(levels)
    stretch = math.exp(position[-1])
    edges = np.full(spacing.size + 2, np.inf)
    edges[0] = -np.inf
    for k in range(spacing.size):
        edges[k + 1] = position[-2] + stretch * spacing[k]

    products = pair_products(stacked[:nodes])
    means = offset.copy()
    flat = means.reshape(-1)
    for p in range(len(design)):
        subtract(flat, -position[first_beta + p], design[p])
    for t in range(len(levels)):
        for r in range(rank):
            subtract(means[t], -stacked[nodes + t, r], products[r])
    edge_scores = np.zeros(edges.size)
    log_likelihood = _score_in_place(flat, levels.reshape(-1), edges, edge_scores)

    gradient = np.zeros(position.size)
    for p in range(len(design)):
        gradient[first_beta + p] = dot(design[p], flat)
    for k in range(spacing.size):
        gradient[-2] += edge_scores[k + 1]
        gradient[-1] += edge_scores[k + 1] * stretch * spacing[k]
    for r in range(rank):
        by_pair = np.zeros(levels.shape[1])
        for t in range(len(levels)):
            gradient[(nodes + t) * rank + r] = dot(products[r], means[t])
            subtract(by_pair, -stacked[nodes + t, r], means[t])
        for i in range(nodes):
            own = 0.0
            for j in range(i):
                own += by_pair[i * (i - 1) // 2 + j] * stacked[j, r]
                gradient[j * rank + r] += by_pair[i * (i - 1) // 2 + j] * stacked[i, r]
            gradient[i * rank + r] += own
    return log_likelihood, gradient


@helper
def _prior_gradient(
    position: Floats, spacing: Floats, rows: RowPriors, linear: LinearPriors
) -> tuple[float, Floats]:
    """The log prior of a position, with the Jacobian of the stretch, and its gradient."""
    rank = rows.means.shape[1]
    gradient = np.zeros(position.size)
    total = 0.0
    for k in range(2):
        for i in range(rows.starts[k], rows.starts[k + 1]):
            for r in range(rank):
                pull = 0.0
                for s in range(rank):
                    pull += rows.precisions[k, r, s] * (rows.means[i, s] - position[i * rank + s])
                gradient[i * rank + r] = pull
                total -= pull * (rows.means[i, r] - position[i * rank + r]) / 2
    first = rows.means.size
    for p in range(linear.beta_mean.size):
        for q in range(linear.beta_mean.size):
            pull = linear.beta_precision[p, q] * (linear.beta_mean[q] - position[first + q])
            gradient[first + p] += pull
            total -= pull * (linear.beta_mean[p] - position[first + p]) / 2
    stretch = math.exp(position[-1])
    for k in range(spacing.size):
        gap = linear.cutpoint_mean - position[-2] - stretch * spacing[k]
        gradient[-2] += linear.cutpoint_precision * gap
        gradient[-1] += linear.cutpoint_precision * gap * stretch * spacing[k]
        total -= linear.cutpoint_precision * gap**2 / 2
    gradient[-1] += spacing.size - 1
    return total + (spacing.size - 1) * position[-1], gradient


@helper
def _deviations(power: float, information: Floats, rows: RowPriors, linear: LinearPriors) -> Floats:
    """Each coordinate's rough conditional deviation, which must not depend on the position.

    The priors' second moments stand for the factors' sizes.
    """
    rank = rows.means.shape[1]
    squares = np.empty((2, rank))
    for k in range(2):
        covariance = inverse(rows.precisions[k])
        for r in range(rank):
            squares[k, r] = covariance[r, r] + rows.means[rows.starts[k], r] ** 2
    deviations = np.empty(information.size)
    for a in range(information.size):
        p = a - rows.means.size
        if p < 0:
            k = 0 if a < rows.starts[1] * rank else 1
            r = a % rank
            from_data = information[a] * squares[0, r] * squares[1 - k, r]
            from_prior = rows.precisions[k, r, r]
        else:
            from_data = information[a]
            from_prior = linear.beta_precision[p, p] if p < linear.beta_mean.size else 1.0
        deviations[a] = 1 / math.sqrt(power * from_data + from_prior)
    return deviations


@kernel
def trajectories_in_place(
    rng: np.random.Generator,
    powers: Floats,
    width: float,
    leaps: int,
    position: Floats,
    cells: Cells,
    information: Floats,
    rows: RowPriors,
    linear: LinearPriors,
) -> tuple[Floats, float]:
    """Draw the hierarchies and make one reversible Hamiltonian update, at each power in turn.

    information: each coordinate's for factors of size one; infinity holds a coordinate still.
    Returns the log likelihood after each update, and the mean probability of acceptance.
    """
    rank = rows.means.shape[1]
    stacked = position[: rows.means.size].reshape(-1, rank)
    log_likelihoods = np.empty(powers.size)
    acceptance = 0.0
    momentum = np.empty(position.size)
    held_fit, held_score = likelihood_gradient(position, cells, rank)
    for level in range(powers.size):
        power = powers[level]
        redraw_priors_in_place(rng, stacked, rows)
        strides = _deviations(power, information, rows, linear)
        jitter = width * (0.5 + rng.random())
        for a in range(position.size):
            strides[a] *= jitter
            momentum[a] = rng.standard_normal()
        moved = position.copy()
        fit = held_fit
        score = held_score
        prior, pull = _prior_gradient(moved, cells.spacing, rows, linear)
        before = power * fit + prior - dot(momentum, momentum) / 2
        gain = 0.0
        for _ in range(leaps):
            for a in range(moved.size):
                momentum[a] += strides[a] * (power * score[a] + pull[a]) / 2
                moved[a] += strides[a] * momentum[a]
            fit, score = likelihood_gradient(moved, cells, rank)
            prior, pull = _prior_gradient(moved, cells.spacing, rows, linear)
            for a in range(moved.size):
                momentum[a] += strides[a] * (power * score[a] + pull[a]) / 2
            gain = power * fit + prior - dot(momentum, momentum) / 2 - before
            if not math.isfinite(gain):
                break
        probability = math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0
        if rng.random() < probability:
            for a in range(moved.size):
                position[a] = moved[a]
            held_fit = fit
            held_score = score
        log_likelihoods[level] = held_fit
        acceptance += probability / powers.size
    return log_likelihoods, acceptance
