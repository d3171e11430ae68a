"""Reflections of latent relations and of their mean, each through its own conditional.

Every reflection keeps volume and density, so no step is rejected. They work on the weighted
errors W, the gradient of the log density in the mean, and keep it current.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_multiway.custom_steps.kernels.dyadic_mean import RECEIVER, SENDER, Design, linear_margins
from pymc_multiway.custom_steps.kernels.factors import draw_factor_columns
from pymc_multiway.custom_steps.kernels.jit import Floats, Integers, inlined, kernel
from pymc_multiway.custom_steps.kernels.linalg import transpose
from pymc_multiway.custom_steps.kernels.linear_effects import (
    DesignMoments,
    linear_effects_increment,
)

_TINY = np.finfo(float).tiny


@inlined
def _reflect_cell(
    value: float, sign: float, deviation: float, spare: float
) -> tuple[float, float, float]:
    """The mirror image of a value within its slice (Neal 2003), its change, and the new spare.

    The slice is where the sign holds and the squared deviation is below deviation^2 + spare.
    """
    radius = math.sqrt(deviation * deviation + spare)
    size, outward = sign * value, sign * deviation
    mirrored = max(max(size - outward - radius, 0.0) + radius - outward, _TINY)
    new = sign * mirrored if sign != 0 else value - 2 * deviation
    change = new - value
    return new, change, max(spare - change * (2 * deviation + change), 0.0)


@kernel
def reflect_latent_in_place(
    spares: Floats,
    latent: Floats,
    diagonal: Floats,
    weighted: Floats,
    signs: Floats,
    rho: float,
    sigma2: float,
) -> None:
    """Reflect every cell of Z, and update `spares` and W (n, n) to match.

    spares, latent, signs: (2, pairs); diagonal: (n,). The spares start as the conditional variance
    times chi-squares with 2 degrees of freedom, and reflections keep that distribution.
    """
    variance = sigma2 * (1 - rho**2)
    weight = 1 / variance
    column = np.empty(diagonal.size)
    for i in range(diagonal.size):
        diagonal[i] -= 2 * sigma2 * (1 + rho) * weighted[i, i]
        weighted[i, i] = -weighted[i, i]
        # Contiguous views let the loop over pairs vectorise.
        pairs = slice(i * (i - 1) // 2, i * (i + 1) // 2)
        for j in range(i):
            column[j] = weighted[j, i]
        for triangle in range(2):
            own, other = (weighted[i], column) if triangle == 0 else (column, weighted[i])
            values, sign, spare = (
                latent[triangle, pairs],
                signs[triangle, pairs],
                spares[triangle, pairs],
            )
            for j in range(i):
                values[j], change, spare[j] = _reflect_cell(
                    values[j], sign[j], variance * own[j], spare[j]
                )
                own[j] += weight * change
                other[j] -= weight * rho * change
        for j in range(i):
            weighted[j, i] = column[j]


@kernel
def absorb_linear_in_place(
    weighted: Floats,
    rho: float,
    sigma2: float,
    design: Design,
    weighted_dyad: Floats,
    coefficients: Floats,
    roles: Integers,
    effects: Floats,
) -> None:
    """Update W for an increment of beta (p,) and of the effects (n, d).

    weighted_dyad: (q, n, n), the dyadic covariates weighted as the errors are.
    """
    nodes, weight = weighted.shape[0], 1 / (sigma2 * (1 - rho**2))
    margins = linear_margins(design, coefficients, effects, roles)
    for i in range(nodes):
        row_term = margins[SENDER, i] - rho * margins[RECEIVER, i]
        for j in range(nodes):
            weighted[i, j] -= weight * (row_term + margins[RECEIVER, j] - rho * margins[SENDER, j])
        for p in range(coefficients.size):
            slot, coefficient = design.slot[p], coefficients[p]
            if slot >= 0:
                for j in range(nodes):
                    weighted[i, j] -= coefficient * weighted_dyad[slot, i, j]


@kernel
def absorb_factors_in_place(
    weighted: Floats, rho: float, sigma2: float, old: Floats, new: Floats, role: int
) -> None:
    """Update W for a change of U (role SENDER) or of V. old, new: (n, 2k)."""
    nodes, rank, weight = old.shape[0], old.shape[1] // 2, 1 / (sigma2 * (1 - rho**2))
    columns = transpose(old)
    for k in range(role * rank, (role + 1) * rank):
        for i in range(nodes):
            columns[k, i] = new[i, k] - old[i, k]
    for i in range(nodes):
        for k in range(rank):
            forward, backward = weight * columns[k, i], weight * rho * columns[rank + k, i]
            for j in range(nodes):
                weighted[i, j] -= forward * columns[rank + k, j] - backward * columns[k, j]


class Rows(NamedTuple):
    """Values whose rows have independent normal priors."""

    values: Floats  # (rows, width)
    mean: Floats  # (rows, width)
    precision: Floats  # (width, width)


@kernel
def _prior_gradient(rows: Rows) -> Floats:
    count, width = rows.values.shape
    gradient = np.zeros((count, width))
    for i in range(count):
        for r in range(width):
            for s in range(width):
                gradient[i, r] += rows.precision[r, s] * (rows.mean[i, s] - rows.values[i, s])
    return gradient


@kernel
def overrelax_in_place(
    passes: int,
    spares: Floats,
    latent: Floats,
    diagonal: Floats,
    weighted: Floats,
    signs: Floats,
    rho: float,
    sigma2: float,
    design: Design,
    moments: DesignMoments,
    weighted_dyad: Floats,
    coefficients: Rows,
    effects: Rows,
    effect_roles: Integers,
    factors: Rows,
    factor_roles: Integers,
) -> None:
    """Reflect Z, then (beta, a, b), then each of `factor_roles`, `passes` times over."""
    nodes, rank = factors.values.shape[0], factors.values.shape[1] // 2
    no_linear_noise = np.zeros(coefficients.values.size + effects.values.size)
    no_factor_noise = np.zeros((rank, nodes))
    for _ in range(passes):
        reflect_latent_in_place(spares, latent, diagonal, weighted, signs, rho, sigma2)

        beta_step, effect_step = linear_effects_increment(
            no_linear_noise,
            weighted,
            rho,
            sigma2,
            design,
            moments,
            _prior_gradient(coefficients)[0],
            coefficients.precision,
            effect_roles,
            _prior_gradient(effects),
            effects.precision,
        )
        for p in range(beta_step.size):
            beta_step[p] *= 2
            coefficients.values[0, p] += beta_step[p]
        for i, r in np.ndindex(effect_step.shape):
            effect_step[i, r] *= 2
            effects.values[i, r] += effect_step[i, r]
        absorb_linear_in_place(
            weighted, rho, sigma2, design, weighted_dyad, beta_step, effect_roles, effect_step
        )

        for role in factor_roles:
            old, gradient = factors.values, _prior_gradient(factors)
            new = draw_factor_columns(
                no_factor_noise, weighted, rho, sigma2, old, role, gradient, factors.precision, 2.0
            )
            absorb_factors_in_place(weighted, rho, sigma2, old, new, role)
            for i, k in np.ndindex(new.shape):
                old[i, k] = new[i, k]
