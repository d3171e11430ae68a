"""The effects of undirected and bipartite networks, whose errors are independent.

Errors come as a complete (T n, m) matrix with one `weight` for every cell. An undirected network
has each pair twice, at half its precision, and a diagonal of twice the variance.
"""

from typing import NamedTuple

import numpy as np

from .. import modes
from ..jit import Floats, kernel
from ..linalg import dot, gaussian_increment


class Side(NamedTuple):
    """The additive effects of one set of nodes."""

    axis: int  # of the (T, n, m) array
    uses: int  # 2 if they are added along both axes
    margins: Floats  # (p, nodes), the covariates' sums over each node's cells, less their mean


def node_sums(array: Floats, axis: int, uses: int) -> Floats:
    """Sum (..., T, n, m) over each node's cells, and count them `uses` times."""
    return uses * array.sum((-3, -1) if axis == 1 else (-3, -2))


def linear_increments(
    rng: np.random.Generator,
    errors: Floats,
    weight: float,
    design: Floats,
    gram: Floats,
    coefficient_prior: tuple[Floats, Floats],
    sides: list[Side],
    effect_priors: list[tuple[Floats, float]],
) -> list[Floats]:
    """What to add to beta and to each side's effects to draw them jointly.

    errors: (T, n, m); design: (p, cells). A prior is a gradient and a precision. A side's mean
    acts as one more coefficient, for which `gram` has a row; its deviations are independent.
    """
    p = len(design)
    total = errors.sum()
    gradient = np.zeros(len(gram))
    precision = weight * gram
    gradient[:p] = weight * (design @ errors.ravel()) + coefficient_prior[0]
    precision[:p, :p] += coefficient_prior[1]
    deviations = []
    for k, (side, (prior_gradient, prior_precision)) in enumerate(
        zip(sides, effect_priors, strict=True)
    ):
        gradient[p + k] = weight * side.uses * total + prior_gradient.sum()
        precision[p + k, p + k] += prior_gradient.size * prior_precision
        own = weight * node_sums(errors, side.axis, side.uses) + prior_gradient
        stiffness = weight * side.uses * errors.size / own.size + prior_precision
        gradient[:p] -= weight / stiffness * (side.margins @ own)
        precision[:p, :p] -= weight**2 / stiffness * (side.margins @ side.margins.T)
        deviations.append((own, stiffness))
    change = gaussian_increment(rng.standard_normal(gradient.size), gradient, precision)
    changes = [change[:p]]
    for side, (own, stiffness), level in zip(sides, deviations, change[p:], strict=True):
        drawn = (
            own
            - weight * change[:p] @ side.margins
            + stiffness**0.5 * rng.standard_normal(own.size)
        ) / stiffness
        changes.append(drawn - drawn.mean() + level)
    return changes


def side_increment(
    rng: np.random.Generator,
    pulls: Floats,
    weight: float,
    partners: Floats,
    prior: tuple[Floats, Floats],
) -> Floats:
    """What to add to U (n, k) to draw it from its conditional in the mean U V'.

    pulls: (n, m), the errors averaged over repeated networks; weight: the precision of such an
    average; partners: V (m, k); prior: its gradient (n, k) and one row's precision (k, k).
    """
    precision = weight * partners.T @ partners + prior[1]
    gradient = (weight * pulls @ partners + prior[0]).T
    return modes.draw_increment(rng.standard_normal(gradient.shape), gradient, precision).T


@kernel
def draw_eigenvectors_in_place(
    noise: Floats,
    errors: Floats,
    weight: float,
    U: Floats,
    Lambda: Floats,
    prior_gradient: Floats,
    prior_precision: Floats,
) -> None:
    """Draw each row of U in U diag(Lambda) U', keeping the (n, n) mean errors current.

    `weight` is the precision of one pair's mean error.
    """
    nodes, rank = U.shape
    scaled = np.empty((rank, nodes))
    gram = np.empty((rank, rank))
    for k in range(rank):
        for j in range(nodes):
            scaled[k, j] = Lambda[k] * U[j, k]
    for k in range(rank):
        for m in range(rank):
            gram[k, m] = dot(scaled[k], scaled[m])
    gradient = np.empty(rank)
    precision = np.empty((rank, rank))
    for i in range(nodes):
        errors[i, i] = 0.0
        for k in range(rank):
            gradient[k] = weight * dot(errors[i], scaled[k]) + prior_gradient[i, k]
            for m in range(rank):
                gram[k, m] -= scaled[k, i] * scaled[m, i]
                precision[k, m] = weight * gram[k, m] + prior_precision[k, m]
        change = gaussian_increment(noise[i], gradient, precision)
        for k in range(rank):
            for j in range(nodes):
                errors[i, j] -= change[k] * scaled[k, j]
            U[i, k] += change[k]
            scaled[k, i] = Lambda[k] * U[i, k]
        errors[i, i] = 0.0
        for j in range(nodes):
            errors[j, i] = errors[i, j]
        for k in range(rank):
            for m in range(rank):
                gram[k, m] += scaled[k, i] * scaled[m, i]


def eigenvalue_increment(
    rng: np.random.Generator, errors: Floats, weight: float, U: Floats, prior: tuple[Floats, Floats]
) -> Floats:
    """What to add to Lambda (k,) to draw it from its conditional in the mean U diag(Lambda) U'.

    errors: the symmetric (n, n) mean errors, with a zero diagonal; weight: the precision of one of
    them; prior: its gradient and precision.
    """
    gram = (U.T @ U) ** 2 - (U**2).T @ U**2
    gradient = weight / 2 * (errors @ U * U).sum(0) + prior[0]
    return gaussian_increment(
        rng.standard_normal(gradient.size), gradient, weight / 2 * gram + prior[1]
    )
