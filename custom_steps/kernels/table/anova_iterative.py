"""The joint draw of all ANOVA effects by conjugate gradients, for one covariance a factor.

The cell means are expanded in the constant and in contrasts of each factor. There the prior is
diagonal but for a shear, and the likelihood is diagonal as far as the counts are a product of
their margins, so a few iterations do. A table here is (p, cells), and slot k is factor k.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, helper, kernel, leaf
from ..linalg import cholesky, dot
from .anova_contrasts import Design, decorrelate, shear, shear_transposed, transform
from .anova_layout import Layout, corner, multiply_terms

_HARMLESS_STEEPNESS = 1e4


@helper
def _block_inverses(prior: Floats, precision: Floats, rows: float) -> Floats:
    """The inverse of diag(prior) + rows * precision for each coordinate, as (p, p, cells)."""
    p = len(precision)
    cells = prior.size // len(precision)
    blocks = np.empty((p, p, cells))
    pivots = np.empty(cells)
    factors = np.empty(cells)
    for r in range(p):
        for s in range(p):
            for c in range(cells):
                blocks[r, s, c] = rows * precision[r, s]
        for c in range(cells):
            blocks[r, r, c] += prior[r * cells + c] if prior[r * cells + c] > 0 else np.inf
    # Gauss-Jordan. A coordinate that no term reaches has infinite pivots, and gets zeros.
    for k in range(p):
        for c in range(cells):
            pivots[c] = 1 / blocks[k, k, c]
            blocks[k, k, c] = 1.0
        for s in range(p):
            for c in range(cells):
                blocks[k, s, c] *= pivots[c]
        for r in range(p):
            if r != k:
                for c in range(cells):
                    factors[c] = blocks[r, k, c]
                    blocks[r, k, c] = 0.0
                for s in range(p):
                    for c in range(cells):
                        blocks[r, s, c] -= factors[c] * blocks[k, s, c]
    return blocks


@leaf
def _multiply_blocks(blocks: Floats, flat: Floats, result: Floats) -> None:
    """Multiply each cell's responses by that cell's matrix. blocks: (p, p, cells)."""
    p, _, cells = blocks.shape
    for r in range(p):
        target = result[r * cells : (r + 1) * cells]
        for c in range(cells):
            target[c] = 0.0
        for s in range(p):
            source = flat[s * cells : (s + 1) * cells]
            for c in range(cells):
                target[c] += blocks[r, s, c] * source[c]


class _System(NamedTuple):
    """The posterior precision of the coordinates, and room to work in."""

    shape: Integers
    to_cells: Floats  # (K, m, m)
    from_cells: Floats  # their transposes
    likelihood: Floats  # (p, p, cells)
    slopes: Floats  # (K, m)
    prior: Floats  # a flattened table
    work: Floats  # two of them


@leaf
def _times_precision(
    system: _System, flat: Floats, result: Floats, among_cells: Floats, among_independent: Floats
) -> None:
    """Write the posterior precision times `flat` into `result`.

    `among_cells` and `among_independent`, unless empty, are added halfway through the likelihood's
    part and the prior's part.
    """
    shape = system.shape
    prior = system.prior
    own = system.work[0]
    spare = system.work[1]
    for a in range(flat.size):
        own[a] = flat[a]
    transform(system.to_cells, shape, own, spare)
    _multiply_blocks(system.likelihood, own, result)
    for a in range(among_cells.size):
        result[a] += among_cells[a]
    transform(system.from_cells, shape, result, spare)
    for a in range(flat.size):
        own[a] = flat[a]
    shear(system.slopes, shape, own)
    for a in range(flat.size):
        own[a] *= prior[a]
    for a in range(among_independent.size):
        own[a] += among_independent[a]
    shear_transposed(system.slopes, shape, own)
    for a in range(flat.size):
        result[a] += own[a]


@helper
def _solve(system: _System, blocks: Floats, rest: Floats, tolerance: float) -> Floats:
    """Conjugate gradients from zero, preconditioned by `blocks`. `rest` becomes the residual."""
    solution = np.zeros(rest.size)
    image = np.empty(rest.size)
    direction = np.empty(rest.size)
    _multiply_blocks(blocks, rest, direction)
    length = dot(rest, direction)
    nothing = np.empty(0)
    for _ in range(100 + 20 * rest.size):
        if not length > tolerance:
            break
        _times_precision(system, direction, image, nothing, nothing)
        step = length / dot(direction, image)
        for a in range(rest.size):
            solution[a] += step * direction[a]
            rest[a] -= step * image[a]
        _multiply_blocks(blocks, rest, image)
        before = length
        length = dot(rest, image)
        for a in range(rest.size):
            direction[a] = image[a] + length / before * direction[a]
    return solution


@helper
def _draw_coordinates(
    rng: np.random.Generator,
    current: Floats,
    system: _System,
    precision: Floats,
    counts: Floats,
    targets: Floats,
    evenness: float,
    tolerance: float,
) -> bool:
    """Draw `current` in place by solving a perturbed linear system; return whether it moved.

    The solution is cut short, and a Metropolis test makes up for that (Gilavert, Moussaoui and
    Idier 2015).
    """
    cells, p = targets.shape
    prior = system.prior
    among_cells = np.zeros(current.size)
    among_independent = np.zeros(current.size)
    root = cholesky(precision)
    rows = 0.0
    widest = 0.0
    noise = rng.standard_normal(2 * current.size)
    for c in range(cells):
        rows += counts[c]
    for r in range(p):
        for s in range(p):
            for c in range(cells):
                pull = precision[r, s] * counts[c] * targets[c, s]
                among_cells[r * cells + c] += (
                    pull + root[r, s] * math.sqrt(counts[c]) * noise[s * cells + c]
                )
        for c in range(cells):
            if prior[r * cells + c] > 0:
                among_independent[r * cells + c] = (
                    math.sqrt(prior[r * cells + c]) * noise[(p + r) * cells + c]
                )
                widest = max(widest, precision[r, r] / prior[r * cells + c])
    rest = np.empty(current.size)
    _times_precision(system, current, rest, among_cells, among_independent)
    # The preconditioner understates the error by about this factor at worst.
    tolerance *= max(evenness, 1 / (1 + rows * widest))
    # It also ignores the shear, which is steep if the levels' covariances are nearly of rank one.
    steepness = 1.0
    for k, m in enumerate(system.shape):
        steepness *= 1 + dot(system.slopes[k, :m], system.slopes[k, :m])
    tolerance *= min(1.0, _HARMLESS_STEEPNESS / steepness)
    solution = _solve(system, _block_inverses(prior, precision, rows), rest, tolerance)
    cost = 0.0
    for a in range(current.size):
        if prior[a] > 0:
            cost += rest[a] * (2 * current[a] - solution[a])
    if not rng.standard_exponential() > cost:
        return False
    for a in range(current.size):
        current[a] = solution[a] - current[a]
    return True


@helper
def _entry_spreads(layout: Layout, spreads: Floats) -> Floats:
    """The prior variance of each term's coordinates, but for that of the response."""
    result = np.empty(layout.starts[-1])
    for term in range(len(layout.slots)):
        start = layout.starts[term]
        size = 1
        result[start] = 1.0
        for k in range(layout.shape.size - 1, -1, -1):
            if layout.slots[term, k] >= 0:
                for j in range(layout.shape[k] - 1, -1, -1):
                    for a in range(size):
                        result[start + j * size + a] = spreads[k, j] * result[start + a]
                size *= layout.shape[k]
    return result


@kernel
def draw_effects(
    rng: np.random.Generator,
    deviations: Floats,
    layout: Layout,
    covariances: Floats,
    variances: Floats,
    design: Design,
    precision: Floats,
    counts: Floats,
    targets: Floats,
    tolerance: float,
) -> bool:
    """Draw all effects' `deviations` (entries, p) from their prior means jointly, in place.

    It draws the cell means, and then shares them out among the terms. Returns whether the new cell
    means were accepted. targets: (cells, p), the sample means less all but the deviations.
    """
    shape = layout.shape
    starts = layout.starts
    entries = layout.entries
    anchors = design.anchors
    cells, p = targets.shape
    factors, size = covariances.shape[:2]
    contrasts = design.contrasts.copy()
    duals = design.duals.copy()
    to_cells = np.empty(contrasts.shape)
    bases = np.empty(contrasts.shape)
    slopes = np.empty((factors, size))
    by_level = np.empty((factors, size))
    for k, m in enumerate(shape):
        decorrelate(corner(covariances[k], m), contrasts[k], duals[k], slopes[k], by_level[k])
        for i in range(m):
            for j in range(m):
                to_cells[k, i, j] = contrasts[k, j, i]
                bases[k, i, j] = contrasts[k, j, i] + slopes[k, j]
    by_entry = _entry_spreads(layout, by_level)
    prior = np.zeros(p * cells)
    current = np.zeros(p * cells)
    likelihood = np.empty((p, p, cells))
    work = np.empty((2, p * cells))
    for r in range(p):
        for t in range(len(variances)):
            for entry in range(starts[t], starts[t + 1]):
                prior[r * cells + anchors[entry]] += variances[t, r] * by_entry[entry]
            for c in range(cells):
                current[np.uint64(r * cells + c)] += deviations[np.uint64(entries[t, c]), r]
        for s in range(p):
            for c in range(cells):
                likelihood[r, s, c] = precision[r, s] * counts[c]
    for a in range(prior.size):
        prior[a] = 1 / prior[a] if prior[a] > 0 else 0.0
    transform(duals, shape, current, work[0])
    system = _System(shape, to_cells, contrasts, likelihood, slopes, prior, work)
    is_accepted = _draw_coordinates(
        rng, current, system, precision, counts, targets, design.evenness, tolerance
    )

    # A term that lacks a factor reaches only its constant, so each coordinate is shared by itself.
    shear(slopes, shape, current)
    noise = rng.standard_normal(deviations.size)
    for r in range(p):
        for t in range(len(variances)):
            for entry in range(starts[t], starts[t + 1]):
                deviations[entry, r] = (
                    math.sqrt(variances[t, r] * by_entry[entry]) * noise[entry * p + r]
                )
                current[r * cells + anchors[entry]] -= deviations[entry, r]
        for t in range(len(variances)):
            for entry in range(starts[t], starts[t + 1]):
                a = r * cells + anchors[entry]
                deviations[entry, r] += variances[t, r] * by_entry[entry] * prior[a] * current[a]
    multiply_terms(bases, deviations, layout)
    return is_accepted
