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


@inlined
def _reflect_bounded(
    value: float, lower: float, upper: float, deviation: float, spare: float
) -> tuple[float, float, float]:
    """The same within an interval."""
    center, radius = value - deviation, math.sqrt(deviation * deviation + spare)
    new = max(lower, center - radius) + (min(upper, center + radius) - value)
    new = new if (lower < new) & (new < upper) else value
    change = new - value
    return new, change, max(spare - change * (2 * deviation + change), 0.0)


@kernel
def reflect_latent_in_place(
    spares: Floats,
    latent: Floats,
    diagonal: Floats,
    weighted: Floats,
    limits: Floats,
    rho: float,
    sigma2: float,
) -> None:
    """Reflect every cell of Z, and update `spares` and W (n, n) to match.

    spares, latent: (2, pairs); diagonal: (n,). The spares start as the conditional variance
    times chi-squares with 2 degrees of freedom, and reflections keep that distribution.
    """
    variance = sigma2 * (1 - rho**2)
    weight = 1 / variance
    nodes, stop = weighted.shape[1], 0
    column = np.empty(nodes)
    for row in range(diagonal.size):
        i = row % nodes
        diagonal[row] -= 2 * sigma2 * (1 + rho) * weighted[row, i]
        weighted[row, i] = -weighted[row, i]
        # Contiguous views let the loop over pairs vectorise.
        pairs, stop, layer = slice(stop, stop + i), stop + i, weighted[row - i : row]
        for j in range(i):
            column[j] = layer[j, i]
        for triangle in range(2):
            own, other = (weighted[row], column) if triangle == 0 else (column, weighted[row])
            values, spare = latent[triangle, pairs], spares[triangle, pairs]
            first, last = limits[0, triangle, pairs], limits[-1, triangle, pairs]
            if len(limits) == 1:
                for j in range(i):
                    values[j], change, spare[j] = _reflect_cell(
                        values[j], first[j], variance * own[j], spare[j]
                    )
                    own[j] += weight * change
                    other[j] -= weight * rho * change
            else:
                for j in range(i):
                    values[j], change, spare[j] = _reflect_bounded(
                        values[j], first[j], last[j], variance * own[j], spare[j]
                    )
                    own[j] += weight * change
                    other[j] -= weight * rho * change
        for j in range(i):
            layer[j, i] = column[j]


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
    nodes, weight = weighted.shape[1], 1 / (sigma2 * (1 - rho**2))
    margins = linear_margins(design, coefficients, effects, roles)
    for i in range(len(weighted)):
        row_term = margins[SENDER, i % nodes] - rho * margins[RECEIVER, i % nodes]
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
    for i in range(len(weighted)):
        node = i % nodes
        for k in range(rank):
            forward, backward = weight * columns[k, node], weight * rho * columns[rank + k, node]
            for j in range(nodes):
                weighted[i, j] -= forward * columns[rank + k, j] - backward * columns[k, j]


class Rows(NamedTuple):
    """Values whose rows have independent normal priors."""

    values: Floats  # (rows, width)
    gradient: Floats  # (rows, width), of the log prior
    precision: Floats  # (width, width)


@kernel
def _shift(rows: Rows, change: Floats, others: Rows, coupling: Floats) -> None:
    """Add to the values, and keep both gradients current. coupling: (width, the others' width)."""
    count, width = change.shape
    for i in range(count):
        for r in range(width):
            rows.values[i, r] += change[i, r]
            for s in range(width):
                rows.gradient[i, s] -= rows.precision[r, s] * change[i, r]
            for s in range(coupling.shape[1]):
                others.gradient[i, s] -= coupling[r, s] * change[i, r]


@kernel
def overrelax_in_place(
    passes: int,
    spares: Floats,
    latent: Floats,
    diagonal: Floats,
    weighted: Floats,
    limits: Floats,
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
    coupling: Floats,
) -> None:
    """Reflect Z, then (beta, a, b), then each of `factor_roles`, `passes` times over."""
    nodes, rank = factors.values.shape[0], factors.values.shape[1] // 2
    no_linear_noise = np.zeros(coefficients.values.size + effects.values.size)
    no_factor_noise = np.zeros((rank, nodes))
    for _ in range(passes):
        reflect_latent_in_place(spares, latent, diagonal, weighted, limits, rho, sigma2)

        beta_step, effect_step = linear_effects_increment(
            no_linear_noise,
            weighted,
            rho,
            sigma2,
            design,
            moments,
            coefficients.gradient[0],
            coefficients.precision,
            effect_roles,
            effects.gradient,
            effects.precision,
        )
        for p in range(beta_step.size):
            beta_step[p] *= 2
        for i, r in np.ndindex(effect_step.shape):
            effect_step[i, r] *= 2
        _shift(coefficients, beta_step.reshape(1, beta_step.size), effects, np.empty((0, 0)))
        _shift(effects, effect_step, factors, coupling)
        absorb_linear_in_place(
            weighted, rho, sigma2, design, weighted_dyad, beta_step, effect_roles, effect_step
        )

        for role in factor_roles:
            old, gradient = factors.values, factors.gradient
            new = draw_factor_columns(
                no_factor_noise, weighted, rho, sigma2, old, role, gradient, factors.precision, 2.0
            )
            absorb_factors_in_place(weighted, rho, sigma2, old, new, role)
            for i, k in np.ndindex(new.shape):
                new[i, k] -= old[i, k]
            _shift(factors, new, effects, transpose(coupling))
