"""Reflections of latent relations and of their mean, each through its own conditional.

Every reflection keeps volume and density, so no step is rejected. They work on packed cells,
and keep the errors current.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, inlined, kernel
from ..linalg import transpose
from .dyadic_mean import Design, subtract_linear
from .factors import draw_factor_columns
from .latent import Limits
from .linear_effects import DesignMoments, linear_effects_increment
from .pairs import BLOCK, diagonal_places

_TINY = np.finfo(float).tiny


@inlined
def _reflect_cell(
    value: float, sign: float, deviation: float, spare: float
) -> tuple[float, float, float]:
    """The mirror image of a value within its slice (Neal 2003), its change, and the new spare.

    The slice is where the sign holds and the squared deviation is below deviation^2 + spare.
    """
    radius = math.sqrt(deviation * deviation + spare)
    size = sign * value
    outward = sign * deviation
    mirrored = max(max(size - outward - radius, 0.0) + radius - outward, _TINY)
    new = sign * mirrored if sign != 0 else value - 2 * deviation
    change = new - value
    return new, change, max(spare - change * (2 * deviation + change), 0.0)


@inlined
def _reflect_bounded(
    value: float, lower: float, upper: float, deviation: float, spare: float
) -> tuple[float, float, float]:
    """Reflect a value as `_reflect_cell` does, but within an interval."""
    center = value - deviation
    radius = math.sqrt(deviation * deviation + spare)
    new = max(lower, center - radius) + (min(upper, center + radius) - value)
    new = new if (lower < new) & (new < upper) else value
    change = new - value
    return new, change, max(spare - change * (2 * deviation + change), 0.0)


@kernel
def reflect_latent_in_place(
    spares: Floats, latent: Floats, errors: Floats, limits: Limits, nodes: int, rho: float
) -> None:
    """Reflect every cell of Z, and update the errors and the spares to match.

    spares: (pairs,). They start as the conditional variance times chi-squares with 2 degrees of
    freedom, and reflections keep that distribution, so the cells of a pair can share one.
    """
    diagonal = diagonal_places(latent, nodes)
    loops = np.empty((2, diagonal.size))
    for k, pair in enumerate(diagonal):
        loops[0, k] = latent[0, pair] - 2 * errors[0, pair]
        loops[1, k] = -errors[0, pair]
    signs, bounds = limits
    for first in range(0, spares.size, BLOCK):
        block = np.uint64(first), np.uint64(min(first + BLOCK, spares.size))
        for side in range(2):
            values = latent[side]
            own = errors[side]
            other = errors[1 - side]
            if bounds.size:
                lower = bounds[0, side]
                upper = bounds[1, side]
                for p in range(*block):
                    values[p], change, spares[p] = _reflect_bounded(
                        values[p], lower[p], upper[p], own[p] - rho * other[p], spares[p]
                    )
                    own[p] += change
            else:
                for p in range(*block):
                    values[p], change, spares[p] = _reflect_cell(
                        values[p], float(signs[side, p]), own[p] - rho * other[p], spares[p]
                    )
                    own[p] += change
    for k, pair in enumerate(diagonal):
        for side in range(2):
            latent[side, pair] = loops[0, k]
            errors[side, pair] = loops[1, k]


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
    errors: Floats,
    limits: Limits,
    rho: float,
    sigma2: float,
    design: Design,
    moments: DesignMoments,
    coefficients: Rows,
    effects: Rows,
    effect_roles: Integers,
    factors: Rows,
    factor_roles: Integers,
    coupling: Floats,
) -> None:
    """Reflect Z, then (beta, a, b), then each of `factor_roles`, `passes` times over."""
    nodes = factors.values.shape[0]
    rank = factors.values.shape[1] // 2
    no_linear_noise = np.zeros(coefficients.values.size + effects.values.size)
    no_factor_noise = np.zeros((rank, nodes))
    for _ in range(passes):
        reflect_latent_in_place(spares, latent, errors, limits, nodes, rho)

        beta_step, effect_step = linear_effects_increment(
            no_linear_noise,
            errors,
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
        subtract_linear(errors, design, beta_step, effect_step, effect_roles)

        for role in factor_roles:
            old = factors.values
            gradient = factors.gradient
            new = draw_factor_columns(
                no_factor_noise, errors, rho, sigma2, old, role, gradient, factors.precision, 2.0
            )
            for i, k in np.ndindex(new.shape):
                new[i, k] -= old[i, k]
            _shift(factors, new, effects, transpose(coupling))
