"""The conditionals of the multiplicative effects U and V (Fosdick 2013, C.1.2)."""

import math

import numpy as np

from ..jit import Floats, kernel
from ..linalg import dot, gaussian_increment, row_products, transpose
from .dyadic_mean import SENDER
from .pairs import count_rows, subtract_product, times_columns


@kernel
def draw_factor_columns(
    noise: Floats,
    errors: Floats,
    rho: float,
    sigma2: float,
    factors: Floats,
    role: int,
    prior_gradient: Floats,
    prior_precision: Floats,
    reach: float,
) -> Floats:
    """Draw each column of U (role SENDER) or of V in turn, and return the new (U, V).

    noise: (k, n); factors, prior_gradient: (n, 2k); prior_precision: (2k, 2k). The packed
    errors are kept current.
    A column's precision is a multiple of I plus a multiple of v v', for its partner v.
    `reach` is 1 for a draw. With 2 and no noise, each column is reflected through its mean.
    """
    rank, nodes = noise.shape
    own = role * rank
    other = (1 - role) * rank
    weight = 1 / (sigma2 * (1 - rho**2))
    columns = transpose(factors)
    partners = columns[other : other + rank]
    gram = row_products(partners, partners)
    # (W V)' for the sender's factors and (W' U)' for the receiver's, with W the weighted errors.
    if role == SENDER:
        gradient = times_columns(errors, weight, -weight * rho, partners)
    else:
        gradient = times_columns(errors, -weight * rho, weight, partners)
    weight *= count_rows(errors, nodes) // nodes
    for k in range(rank):
        for i in range(nodes):
            gradient[k, i] += prior_gradient[i, own + k]

    increments = np.empty((rank, nodes))
    for k in range(rank):
        partner = partners[k]
        increment = increments[k]
        across = weight * gram[k, k] + prior_precision[own + k, own + k]
        along = across - weight * rho * gram[k, k]
        extra = 0.0
        if gram[k, k] > 0:
            extra = reach * dot(partner, gradient[k]) * (1 / along - 1 / across)
            extra += dot(partner, noise[k]) * (1 / math.sqrt(along) - 1 / math.sqrt(across))
            extra /= gram[k, k]
        deviation = 1 / math.sqrt(across)
        pull = reach / across
        for i in range(nodes):
            increment[i] = gradient[k, i] * pull + noise[k, i] * deviation + extra * partner[i]
            columns[own + k, i] += increment[i]
        for later in range(k + 1, rank):
            coupling = weight * gram[k, later] + prior_precision[own + k, own + later]
            reverse = weight * rho * dot(increment, partners[later])
            for i in range(nodes):
                gradient[later, i] -= coupling * increment[i] - reverse * partner[i]
    if role == SENDER:
        subtract_product(errors, increments, partners)
    else:
        subtract_product(errors, partners, increments)
    return transpose(columns)


@kernel
def shift_factors(
    noise: Floats,
    role: int,
    column: int,
    factors: Floats,
    factor_gradient: Floats,
    factor_precision: Floats,
    effects: Floats,
    effect_gradient: Floats,
    effect_precision: Floats,
    coupling: Floats,
) -> tuple[Floats, Floats]:
    """Draw c and return (U + 1 c', b - V c) for role SENDER, or else (V + 1 c', a - U c).

    noise: (k,); `column` is the place of b (or a) in the (n, d) effects. The mean of the network
    does not change, so only the priors' gradients and precisions enter. `coupling` (d, 2k) is
    the prior precision between the effects and the factors.
    """
    rank = noise.size
    nodes = factors.shape[0]
    own = role * rank
    other = (1 - role) * rank
    gradient = np.zeros(rank)
    precision = np.zeros((rank, rank))
    for i in range(nodes):
        for k in range(rank):
            partner = factors[i, other + k]
            gradient[k] += factor_gradient[i, own + k] - partner * effect_gradient[i, column]
            for m in range(rank):
                precision[k, m] += factor_precision[own + k, own + m]
                precision[k, m] -= partner * coupling[column, own + m]
                precision[k, m] -= factors[i, other + m] * coupling[column, own + k]
                precision[k, m] += (
                    effect_precision[column, column] * partner * factors[i, other + m]
                )
    shift = gaussian_increment(noise, gradient, precision)

    factors = factors.copy()
    effects = effects.copy()
    for i in range(nodes):
        for k in range(rank):
            factors[i, own + k] += shift[k]
            effects[i, column] -= factors[i, other + k] * shift[k]
    return factors, effects
