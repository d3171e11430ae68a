"""The joint conditional of (beta, a, b) (Fosdick 2013, C.1.1), in time linear in the cells.

The precision of the n x d effects is I kron A + 1 1' kron B. It acts as one d x d matrix on
deviations from the column means and as another on the means, so no larger matrix is factorised.
"""

from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, kernel
from ..linalg import dot, gaussian_increment, inverse_root, row_products, transpose
from .dyadic_mean import RECEIVER, SENDER, Design, subtract_linear
from .pairs import count_rows, inner, margins_of


class DesignMoments(NamedTuple):
    """All that the precision needs from the covariates."""

    margins: Floats  # (p, 2, n) row and column sums
    gram: Floats  # (p, p) <X_p, X_q>
    reverse_gram: Floats  # (p, p) <X_p, X_q'>

    @classmethod
    def of(cls, design: Design) -> "DesignMoments":
        """Compute the moments of a packed design."""
        count, nodes = design.sender.shape
        margins = np.empty((count, 2, nodes))
        gram = np.empty((count, count))
        reverse_gram = np.empty((count, count))
        no_effects = np.empty((nodes, 0)), np.empty(0, np.int64)
        for p, unit in enumerate(np.eye(count)):
            covariate = np.zeros(design.dyad.shape[1:])
            subtract_linear(covariate, design, -unit, *no_effects)
            gram[p], margins[p] = covariate_products(design, covariate, 1.0, 0.0)
            reverse_gram[p] = covariate_products(design, covariate, 0.0, 1.0)[0]
        return cls(margins, gram, reverse_gram)


@kernel
def covariate_products(
    design: Design, packed: Floats, own: float, reverse: float
) -> tuple[Floats, Floats]:
    """<X_p, W> for each covariate (p,) and the margins of W (2, n), for W = own E + reverse E'."""
    nodes = design.sender.shape[1]
    margins = margins_of(packed, nodes)
    for i in range(nodes):
        sent = margins[SENDER, i]
        received = margins[RECEIVER, i]
        margins[SENDER, i] = own * sent + reverse * received
        margins[RECEIVER, i] = own * received + reverse * sent
    products = np.empty(design.slot.size)
    for p in range(products.size):
        if design.slot[p] >= 0:
            products[p] = inner(design.dyad[design.slot[p]], packed, own, reverse, nodes)
        else:
            products[p] = dot(design.sender[p], margins[SENDER])
            products[p] += dot(design.receiver[p], margins[RECEIVER])
    return products, margins


@kernel
def _apply(on_deviations: Floats, on_means: Floats, effects: Floats, nodes: int) -> Floats:
    """Multiply effects, flattened from (d, n), by a matrix with the precision's structure."""
    result = np.zeros(effects.size)
    for s in range(on_means.shape[0]):
        mean = 0.0
        for i in range(nodes):
            mean += effects[s * nodes + i] / nodes
        for r in range(on_means.shape[0]):
            for i in range(nodes):
                deviation = effects[s * nodes + i] - mean
                result[r * nodes + i] += on_deviations[r, s] * deviation + on_means[r, s] * mean
    return result


@kernel
def linear_effects_increment(
    noise: Floats,
    errors: Floats,
    rho: float,
    sigma2: float,
    design: Design,
    moments: DesignMoments,
    coefficient_gradient: Floats,
    coefficient_precision: Floats,
    roles: Integers,
    effect_gradient: Floats,
    effect_precision: Floats,
) -> tuple[Floats, Floats]:
    """What to add to beta (p,) and to the effects (n, d) to draw them jointly.

    noise: (p + d n,); the errors and the design are packed. The gradients, (p,) and (n, d), and the
    precisions, (p, p) and (d, d), are those of the priors.
    """
    count, nodes = design.sender.shape
    width = roles.size
    weight = 1 / (sigma2 * (1 - rho**2))
    rows = count_rows(errors, nodes)
    products, margins = covariate_products(design, errors, weight, -weight * rho)

    on_deviations = effect_precision.copy()
    on_means = effect_precision.copy()
    for r in range(width):
        for s in range(width):
            on_deviations[r, s] += rows * weight * (1.0 if r == s else -rho)
            on_means[r, s] += rows * weight * (1 - rho)
    on_deviations = inverse_root(on_deviations)
    on_means = inverse_root(on_means)

    # Rows 0 to p - 1 are the precision between beta and the effects; row p is their gradient.
    whitened = np.empty((count + 1, width * nodes))
    row = np.empty(width * nodes)
    for p in range(count + 1):
        for r in range(width):
            for i in range(nodes):
                if p < count:
                    own = moments.margins[p, roles[r], i]
                    row[r * nodes + i] = weight * (own - rho * moments.margins[p, 1 - roles[r], i])
                else:
                    row[r * nodes + i] = margins[roles[r], i] + effect_gradient[i, r]
        applied = _apply(on_deviations, on_means, row, nodes)
        for m in range(row.size):
            whitened[p, m] = applied[m]

    # beta, with the effects integrated out.
    explained = row_products(whitened, whitened)
    precision = coefficient_precision.copy()
    for p in range(count):
        products[p] += coefficient_gradient[p] - explained[p, count]
        for q in range(count):
            precision[p, q] += weight * (moments.gram[p, q] - rho * moments.reverse_gram[p, q])
            precision[p, q] -= explained[p, q]
    coefficients = gaussian_increment(noise[:count], products, precision)

    # The effects, given beta.
    for m in range(row.size):
        row[m] = whitened[count, m] + noise[count + m]
        for p in range(count):
            row[m] -= whitened[p, m] * coefficients[p]
    effects = _apply(transpose(on_deviations), transpose(on_means), row, nodes)
    return coefficients, transpose(effects.reshape(width, nodes))
