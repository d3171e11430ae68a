"""Latent relations that must keep an order, in time linear in the cells however many the levels.

Cells are flat. `partners` gives each cell's reverse: itself on the diagonal, and -1 if it has none.
`own_bounds` is (2, cells), or empty if the signs say all.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, inlined, kernel, leaf
from ..normal import draw_within
from ..rescaling import slice_multiplier


class Order(NamedTuple):
    """Within a group, every cell of a level lies below every cell of the next."""

    cells: Integers  # by group, then by level
    starts: Integers  # (levels + 1,) positions in `cells`
    groups: Integers  # (groups + 1,) positions in `starts`


@inlined
def _least(latent: Floats, order: Order, level: int) -> float:
    least = np.inf
    for k in range(order.starts[level], order.starts[level + 1]):
        least = min(least, latent[order.cells[k]])
    return least


@inlined
def _interval(
    cell: int, floor: float, ceiling: float, signs: Integers, own_bounds: Floats
) -> tuple[float, float]:
    """Where a cell may lie, between the levels below and above it."""
    lower = max(floor, 0.0) if signs[cell] > 0 else floor
    upper = min(ceiling, 0.0) if signs[cell] < 0 else ceiling
    if own_bounds.size:
        lower = max(lower, own_bounds[0, cell])
        upper = min(upper, own_bounds[1, cell])
    return lower, upper


@kernel
def draw_in_order(
    rng: np.random.Generator,
    latent: Floats,
    mean: Floats,
    signs: Integers,
    own_bounds: Floats,
    order: Order,
    partners: Integers,
    rho: float,
    sigma2: float,
) -> None:
    """Draw each cell of the order from its truncated normal, in place (Fosdick 2013, C.1.5)."""
    _draw_in_order(rng, latent, mean, signs, own_bounds, order, partners, rho, sigma2)


@leaf
def _draw_in_order(
    rng: np.random.Generator,
    latent: Floats,
    mean: Floats,
    signs: Integers,
    own_bounds: Floats,
    order: Order,
    partners: Integers,
    rho: float,
    sigma2: float,
) -> None:
    paired = math.sqrt(sigma2 * (1 - rho**2))
    loop = math.sqrt(sigma2 * (1 + rho))
    single = math.sqrt(sigma2)
    for group in range(order.groups.size - 1):
        floor = -np.inf
        last = order.groups[group + 1] - 1
        for level in range(order.groups[group], last + 1):
            ceiling = _least(latent, order, level + 1) if level < last else np.inf
            largest = floor
            for k in range(order.starts[level], order.starts[level + 1]):
                cell = order.cells[k]
                center = mean[cell]
                deviation = single
                partner = partners[cell]
                if partner == cell:
                    deviation = loop
                elif partner >= 0:
                    center = center + rho * (latent[partner] - mean[partner])
                    deviation = paired
                lower, upper = _interval(cell, floor, ceiling, signs, own_bounds)
                drawn = center + deviation * draw_within(
                    rng, (lower - center) / deviation, (upper - center) / deviation
                )
                # Rounding can land on a bound, and staying put is always allowed.
                latent[cell] = drawn if lower < drawn < upper else latent[cell]
                largest = max(largest, latent[cell])
            floor = largest


@kernel
def intervals(latent: Floats, signs: Integers, own_bounds: Floats, order: Order) -> Floats:
    """(2, cells) bounds within which the cells are free of each other.

    The least cell of each level but a group's first is held where it is, as is any cell outside
    the order.
    """
    bounds = np.empty((2, latent.size))
    _fill_intervals(bounds, latent, signs, own_bounds, order)
    return bounds


@leaf
def _fill_intervals(
    bounds: Floats, latent: Floats, signs: Integers, own_bounds: Floats, order: Order
) -> None:
    for cell in range(latent.size):
        bounds[0, cell] = bounds[1, cell] = latent[cell]
    for group in range(order.groups.size - 1):
        floor = -np.inf
        last = order.groups[group + 1] - 1
        for level in range(order.groups[group], last + 1):
            ceiling = _least(latent, order, level + 1) if level < last else np.inf
            for k in range(order.starts[level], order.starts[level + 1]):
                cell = order.cells[k]
                if latent[cell] != floor:
                    lower, upper = _interval(cell, floor, ceiling, signs, own_bounds)
                    bounds[0, cell] = lower
                    bounds[1, cell] = upper
            floor = ceiling


@kernel
def _along(
    direction: Floats, latent: Floats, mean: Floats, cells: Integers, partners: Integers, rho: float
) -> tuple[float, float]:
    """The curvature and the slope of the log density, times the conditional variance."""
    curvature = slope = 0.0
    for cell in cells:
        own = direction[cell]
        error = latent[cell] - mean[cell]
        partner = partners[cell]
        if partner >= 0:
            own = own - rho * direction[partner]
            error = error - rho * (latent[partner] - mean[partner])
        curvature += direction[cell] * own
        slope -= direction[cell] * error
    return curvature, slope


@kernel
def stretch_in_place(
    rng: np.random.Generator,
    latent: Floats,
    mean: Floats,
    order: Order,
    groups: int,
    partners: Integers,
    rho: float,
    sigma2: float,
    stretches: int,
) -> None:
    """Shift each of the first `groups` as a whole, then stretch some runs of its levels.

    A stretch multiplies the distances between the least cells of two levels by g, and carries the
    cells outside along, so that the group's mean stays where it is.
    """
    variance = sigma2 * (1 - rho**2)
    direction = np.zeros(latent.size)
    for group in range(groups):
        first = order.groups[group]
        end = order.groups[group + 1]
        offset = order.starts[first]
        cells = order.cells[order.starts[first] : order.starts[end]]
        for cell in cells:
            direction[cell] = 1.0
        curvature, slope = _along(direction, latent, mean, cells, partners, rho)
        shift = (slope + math.sqrt(variance * curvature) * rng.standard_normal()) / curvature
        for cell in cells:
            latent[cell] += shift

        # Two levels have one boundary, which the shift has moved.
        for _ in range(stretches if end - first > 2 else 0):
            levels = end - first - 1
            low = first + int(rng.random() * (levels + 1))
            high = first + 1 + int(rng.random() * levels)
            low, high = min(low, high), max(low, high)
            high += low == high
            if rng.random() < 0.2:
                low = first
                high = end
            start = order.starts[low] - offset
            stop = order.starts[high] - offset
            bottom = _least(latent, order, low)
            top = _least(latent, order, high) if high < end else bottom
            total = 0.0
            for k, cell in enumerate(cells):
                direction[cell] = 0.0 if k < start else (latent[cell] if k < stop else top) - bottom
                total += direction[cell]
            for cell in cells:
                direction[cell] -= total / cells.size
            curvature, slope = _along(direction, latent, mean, cells, partners, rho)
            stretched = stop - start - (high == end)
            g = (
                slice_multiplier(
                    rng, curvature / variance, slope / variance, float(stretched), 0.0, 0.0
                )
                if stretched
                else 1.0
            )
            for cell in cells:
                latent[cell] += (g - 1) * direction[cell]
        for cell in cells:
            direction[cell] = 0.0
