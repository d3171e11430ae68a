"""The sweep for many rows and few variables, whose cost follows the distinct rows.

Identical rows are exchangeable, so a sweep draws only how many of them are in each class.
"""

import math

import numpy as np

from ..jit import Floats, Integers, helper, kernel
from .class_moves import swap_labels
from .class_profiles import Slab, Table, index_at
from .class_sweep import ALPHA_SHAPE, REFRESH, STICK_B, draw_class, draw_sticks
from .marginal_move import (
    Groups,
    class_probabilities,
    fill_weights,
    hamiltonian_move,
    multiply_by_answers,
)

# A larger group is shared out by binomial draws, and not row by row.
_FEW_ROWS = 8
# Grouping pays if the groups have this many rows on average.
_LEAST_MEAN_SIZE = 4
# A product of this many probabilities does not underflow.
_MOST_VARIABLES = 30


def group_rows(table: Table) -> Groups | None:
    """The table's distinct rows, or None if too few are alike."""
    starts = table.starts
    if len(table.codes) > _MOST_VARIABLES:
        return None
    codes, labels, sizes = np.unique(table.codes.T, axis=0, return_inverse=True, return_counts=True)
    if sizes.mean() < _LEAST_MEAN_SIZE:
        return None
    answers = np.where(codes < np.diff(starts), starts[:-1] + codes, starts[-1])
    rows = np.argsort(labels.ravel(), kind="stable")
    return Groups(answers.astype(np.uint32, order="C"), sizes, rows)


@helper
def _draw_members(
    rng: np.random.Generator,
    groups: Groups,
    probabilities: Floats,
    logits: Floats,
    members: Integers,
) -> None:
    """Draw how many rows of each group are in each class. members: (groups, classes)."""
    classes = members.shape[1]
    weights = np.empty(classes)
    weights[-1] = fill_weights(weights, np.empty(classes - 1), logits)
    shares = np.empty(classes)
    tails = np.empty(classes)
    for i in range(len(members)):
        for h in range(classes):
            shares[h] = weights[h]
            members[i, h] = 0
        multiply_by_answers(shares, probabilities, groups.answers[i])
        total = 0.0
        for h in range(classes - 1, -1, -1):
            total += shares[h]
            tails[h] = total
        left = groups.sizes[i]
        first = 0
        while left > _FEW_ROWS and first < classes - 1 and tails[first] > 0:
            members[i, first] = rng.binomial(left, shares[first] / tails[first])
            left -= members[i, first]
            first += 1
        for _ in range(left):
            members[i, first + index_at(shares[first:], rng.random() * tails[first])] += 1


@helper
def _count_members(groups: Groups, members: Integers, categories: int) -> tuple[Integers, Integers]:
    """Count the rows in each class, and in each (class, category)."""
    classes = members.shape[1]
    sizes = np.zeros(classes, np.int64)
    counts = np.zeros((classes, categories), np.uint32)
    for i in range(len(members)):
        for h in range(classes):
            if members[i, h]:
                sizes[h] += members[i, h]
                for c in groups.answers[i]:
                    if c < categories:
                        counts[h, c] += members[i, h]
    return sizes, counts


@helper
def _move_along_ridges(
    rng: np.random.Generator,
    groups: Groups,
    starts: Integers,
    slab: Slab,
    alpha: float,
    active: Integers,
    ratios: Floats,
    logits: Floats,
) -> None:
    """At times, a `hamiltonian_move`. Nothing that it moves may decide on its settings."""
    rows = groups.rows.size
    root = math.sqrt(rows)
    # A step costs about a sweep. With many groups, a sweep takes eight steps on average.
    if rng.random() * root > 8 + 2000 / groups.sizes.size:
        return
    # The curvature in a log ratio is at most about rows / 4, and a ridge is a few units long.
    width = (1.5 + 2 * rng.random()) / math.sqrt(rows + 16)
    steps = 1 + int(root * (0.5 + rng.random()))
    # Under the prior, about alpha log(rows) classes hold all but one row.
    in_use = 2 + 0.8 * (alpha + rng.random() / 2) * math.log(rows)
    moving = int(min(in_use, len(active) - 1))
    hamiltonian_move(rng, groups, starts, slab, alpha, moving, width, steps, active, ratios, logits)


@kernel
def sweep(
    rng: np.random.Generator,
    repeats: int,
    table: Table,
    groups: Groups,
    slab: Slab,
    settings: Floats,
    active: Integers,
    ratios: Floats,
    log_odds: Floats,
    logits: Floats,
    members: Integers,
) -> tuple[float, int]:
    """Run `repeats` sweeps in place, as `class_sweep.sweep` does for classes that are exchangeable.

    members: (groups, classes), which is overwritten. Returns alpha, and a seed for `spread_rows`.
    """
    classes = len(active)
    alpha = settings[STICK_B]
    labels = np.empty(classes, np.int64)
    seed = 0
    for _ in range(repeats):
        _move_along_ridges(rng, groups, table.starts, slab, alpha, active, ratios, logits)
        probabilities = class_probabilities(table.starts, slab, active, ratios)
        _draw_members(rng, groups, probabilities, logits, members)
        sizes, counts = _count_members(groups, members, table.starts[-1])
        for h in range(classes):
            labels[h] = h
        swap_labels(rng, labels, sizes, counts, log_odds, alpha)
        alpha = draw_sticks(rng, sizes, settings, logits)
        if settings[ALPHA_SHAPE] > 0:
            settings[STICK_B] = alpha or 1.0
        for h in range(classes):
            refresh = settings[REFRESH] > 0 or rng.random() * 4 * classes < 1
            draw_class(
                rng, table, slab, settings, counts[h], sizes[h] == 0, True, refresh,
                log_odds[h], active[h], ratios[h],
            )  # fmt: skip
        # Every sweep draws one, so that thinning does not change the draws.
        seed = int(rng.random() * 2**53)
    # The last sweep drew the members before it swapped the labels.
    unswapped = np.empty(classes, np.int64)
    for own in members:
        for h in range(classes):
            unswapped[h] = own[h]
        for h in range(classes):
            own[labels[h]] = unswapped[h]
    return alpha, seed


@kernel
def spread_rows(rng: np.random.Generator, groups: Groups, members: Integers) -> Integers:
    """Each row's class, drawn given how many of its group are in each."""
    z = np.empty(groups.rows.size, np.int64)
    rows = groups.rows
    at = 0
    for own in members:
        first = at
        for h in range(own.size):
            for _ in range(own[h]):
                # This shuffles as it fills: the new label takes the place of any of the group's.
                other = first + int(rng.random() * (at - first + 1))
                z[rows[at]] = z[rows[other]]
                z[rows[other]] = h
                at += 1
    return z
