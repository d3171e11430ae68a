"""A Hamiltonian move of the classes' weights and slabs, with the rows' classes summed out.

With few variables, very different classes give nearly the same table. Given the rows' classes, the
parameters move along those ridges by one over the root of the rows in a sweep, and at random. A
trajectory takes steps of the same size, but keeps its direction.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, helper, kernel, leaf
from .class_profiles import Slab, softplus


class Groups(NamedTuple):
    """The distinct rows of a table."""

    answers: Integers  # (groups, p) categories; a missing answer is the number of categories
    sizes: Integers  # (groups,)
    rows: Integers  # (rows,) the table's rows, one group after the other


class _Target(NamedTuple):
    """The density of the first classes' parameters, given the rest, and room to compute it.

    A position is those classes' logits of V, and then the log ratios of their active slabs.
    """

    starts: Integers
    concentration: Floats
    alpha: float
    active: Integers  # (moving, p)
    rest: Floats  # (groups,) the likelihood in the later classes, with weights that sum to 1
    probabilities: Floats  # (categories + 1, moving)
    expected: Floats  # (categories + 1, moving), the counts of the rows' expected classes
    weights: Floats  # (moving,)
    fractions: Floats  # (moving,) V
    members: Floats  # (moving,)
    shares: Floats  # (moving,)


@leaf
def multiply_by_answers(products: Floats, factors: Floats, answers: Integers) -> None:
    """Multiply each class's product by its factor (categories + 1, classes) for every answer."""
    # Four answers at a time spare most of the loads and stores of the products.
    whole = answers.size - answers.size % 4
    for j in range(0, whole, 4):
        a, b, c, d = answers[j], answers[j + 1], answers[j + 2], answers[j + 3]
        for h in range(products.size):
            products[h] *= factors[a, h] * factors[b, h] * factors[c, h] * factors[d, h]
    for j in range(whole, answers.size):
        a = answers[j]
        for h in range(products.size):
            products[h] *= factors[a, h]


@leaf
def _fill_slab(probabilities: Floats, h: int, start: int, stop: int, ratios: Floats) -> None:
    """Write one variable's probabilities in class h, from log ratios that begin `ratios`."""
    largest = 0.0
    for k in range(stop - start - 1):
        largest = max(largest, ratios[k])
    total = 0.0
    for k in range(stop - start):
        log_ratio = (ratios[k] if start + k < stop - 1 else 0.0) - largest
        probabilities[start + k, h] = math.exp(log_ratio) if log_ratio else 1.0
        total += probabilities[start + k, h]
    for c in range(start, stop):
        probabilities[c, h] /= total


@helper
def class_probabilities(starts: Integers, slab: Slab, active: Integers, ratios: Floats) -> Floats:
    """The (categories + 1, classes) probabilities. The last row is a missing answer's 1."""
    probabilities = np.ones((starts[-1] + 1, len(active)))
    for c in range(starts[-1]):
        baseline = math.exp(slab.log_baseline[c])
        for h in range(len(active)):
            probabilities[c, h] = baseline
    for h in range(len(active)):
        for j in range(active.shape[1]):
            if active[h, j]:
                _fill_slab(probabilities, h, starts[j], starts[j + 1], ratios[h, starts[j] - j :])
    return probabilities


@leaf
def fill_weights(weights: Floats, fractions: Floats, logits: Floats) -> float:
    """Write V and the weights of as many classes as `fractions` has, and return what is left."""
    left = 1.0
    for h in range(fractions.size):
        smaller = math.exp(-abs(logits[h]))
        fractions[h] = (1.0 if logits[h] > 0 else smaller) / (1 + smaller)
        weights[h] = left * fractions[h]
        left *= (smaller if logits[h] > 0 else 1.0) / (1 + smaller)
    return left


@leaf
def _expect(groups: Groups, target: _Target, position: Floats, needs_density: bool) -> float:
    """Fill in the target's probabilities and expected counts, and return the log likelihood."""
    starts = target.starts
    moving, p = target.active.shape
    left = fill_weights(target.weights, target.fractions, position)
    at = moving
    for h in range(moving):
        target.members[h] = 0.0
        for j in range(p):
            if target.active[h, j]:
                _fill_slab(target.probabilities, h, starts[j], starts[j + 1], position[at:])
                at += starts[j + 1] - starts[j] - 1
    expected = target.expected
    for c in range(len(expected)):
        for h in range(moving):
            expected[c, h] = 0.0
    shares = target.shares
    log_likelihood = 0.0
    for i in range(groups.sizes.size):
        for h in range(moving):
            shares[h] = target.weights[h]
        multiply_by_answers(shares, target.probabilities, groups.answers[i])
        total = left * target.rest[i]
        for h in range(moving):
            total += shares[h]
        if needs_density:
            log_likelihood += groups.sizes[i] * math.log(total)
        scale = groups.sizes[i] / total
        for h in range(moving):
            shares[h] *= scale
            target.members[h] += shares[h]
        for j in range(p):
            c = groups.answers[i, j]
            for h in range(moving):
                expected[c, h] += shares[h]
    return log_likelihood


@leaf
def _evaluate(
    groups: Groups, target: _Target, position: Floats, gradient: Floats, needs_density: bool
) -> float:
    """Write the gradient, which is that of the expected counts, and return the log density."""
    density = _expect(groups, target, position, needs_density)
    starts = target.starts
    moving, p = target.active.shape
    remaining = float(groups.rows.size)
    at = moving
    for h in range(moving):
        gradient[h] = 1 + target.members[h] - target.fractions[h] * (1 + target.alpha + remaining)
        remaining -= target.members[h]
        if needs_density:
            density += position[h] - (1 + target.alpha) * softplus(position[h])
        for j in range(p):
            if not target.active[h, j]:
                continue
            total = 0.0
            for c in range(starts[j], starts[j + 1]):
                total += target.concentration[c] + target.expected[c, h]
                if needs_density:
                    density += target.concentration[c] * math.log(target.probabilities[c, h])
            for c in range(starts[j], starts[j + 1] - 1):
                filled = target.concentration[c] + target.expected[c, h]
                gradient[at] = filled - total * target.probabilities[c, h]
                at += 1
    return density


@helper
def _make_target(
    groups: Groups,
    starts: Integers,
    slab: Slab,
    alpha: float,
    moving: int,
    active: Integers,
    ratios: Floats,
    logits: Floats,
) -> _Target:
    later = len(active) - moving
    probabilities = class_probabilities(starts, slab, active[moving:], ratios[moving:])
    weights = np.empty(later)
    weights[-1] = fill_weights(weights, np.empty(later - 1), logits[moving:])
    rest = np.zeros(groups.sizes.size)
    shares = np.empty(later)
    for i in range(rest.size):
        for h in range(later):
            shares[h] = weights[h]
        multiply_by_answers(shares, probabilities, groups.answers[i])
        for h in range(later):
            rest[i] += shares[h]
    return _Target(
        starts,
        slab.concentration,
        alpha,
        active[:moving],
        rest,
        class_probabilities(starts, slab, active[:moving], ratios[:moving]),
        np.empty((starts[-1] + 1, moving)),
        np.empty(moving),
        np.empty(moving),
        np.empty(moving),
        np.empty(moving),
    )


@leaf
def _exchange(
    target: _Target, position: Floats, logits: Floats, ratios: Floats, is_reading: bool
) -> int:
    """Copy the parameters to the position, or back, and return the position's length."""
    starts = target.starts
    moving, p = target.active.shape
    at = moving
    for h in range(moving):
        position[h] = logits[h] = logits[h] if is_reading else position[h]
        for j in range(p):
            if target.active[h, j]:
                for k in range(starts[j] - j, starts[j + 1] - j - 1):
                    position[at] = ratios[h, k] = ratios[h, k] if is_reading else position[at]
                    at += 1
    return at


@kernel
def hamiltonian_move(
    rng: np.random.Generator,
    groups: Groups,
    starts: Integers,
    slab: Slab,
    alpha: float,
    moving: int,
    width: float,
    steps: int,
    active: Integers,
    ratios: Floats,
    logits: Floats,
) -> None:
    """Propose leapfrog steps for the first `moving` classes, and update them in place.

    The sticks must be Beta(1, alpha). The last class, which has no stick, cannot be moving.
    """
    target = _make_target(groups, starts, slab, alpha, moving, active, ratios, logits)
    position = np.empty(moving * (1 + ratios.shape[1]))
    size = _exchange(target, position, logits, ratios, True)
    gradient = np.empty(size)
    momentum = np.empty(size)
    log_ratio = -_evaluate(groups, target, position, gradient, True)
    for k in range(size):
        momentum[k] = rng.standard_normal()
        log_ratio += momentum[k] ** 2 / 2
    for step in range(steps):
        for k in range(size):
            momentum[k] += gradient[k] * (width if step else width / 2)
            position[k] += width * momentum[k]
        density = _evaluate(groups, target, position, gradient, step == steps - 1)
    log_ratio += density
    for k in range(size):
        log_ratio -= (momentum[k] + gradient[k] * width / 2) ** 2 / 2
    if math.isfinite(log_ratio) and log_ratio > -rng.standard_exponential():
        _exchange(target, position, logits, ratios, False)
