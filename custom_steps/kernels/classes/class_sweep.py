"""A Gibbs sweep of the sparse PARAFAC (Zhou et al. 2015, section 4), in logarithms throughout."""

import math

import numpy as np

from ..jit import Floats, Integers, helper, inlined, kernel
from .class_moves import draw_index, reassign_rows, split_or_merge, swap_labels
from .class_profiles import (
    Slab,
    Table,
    add_log_likelihoods,
    count_levels,
    draw_profile,
    log_gamma_draw,
    softplus,
)
from .neighbour_move import Neighbourhoods, move_neighbours

# Positions in the array of settings. A prior's parameter is zero if its variable is not drawn.
DRAW_Z, DRAW_PROFILES, REFRESH, SPLITS, NEIGHBOUR_MOVES = range(5)
STICK_A, STICK_B, ALPHA_SHAPE, ALPHA_RATE, TAU_A, TAU_B = range(5, 11)
_LEAST_VISITS = 0.05


@kernel
def _last_occupied(sizes: Integers) -> int:
    h = sizes.size - 1
    while sizes[h] == 0:
        h -= 1
    return h


@kernel
def draw_sticks(
    rng: np.random.Generator, sizes: Integers, settings: Floats, logits: Floats
) -> float:
    """Draw the logits of V in place, and return alpha.

    Alpha is drawn given only the sticks that some row has reached.
    """
    remaining = int(sizes.sum())
    alpha = settings[STICK_B]
    reached = 0
    total = 0.0
    for h in range(logits.size + 1):
        if reached == h and settings[ALPHA_SHAPE] > 0 and (remaining == 0 or h == logits.size):
            alpha = rng.standard_gamma(settings[ALPHA_SHAPE] + h) / (settings[ALPHA_RATE] + total)
        if h < logits.size:
            reached += remaining > 0
            remaining -= sizes[h]
            logits[h] = log_gamma_draw(rng, settings[STICK_A] + sizes[h]) - log_gamma_draw(
                rng, alpha + remaining
            )
            total += softplus(logits[h])
    return alpha


@helper
def draw_class(
    rng: np.random.Generator,
    table: Table,
    slab: Slab,
    settings: Floats,
    counts: Integers,
    is_empty: bool,
    renews_tau: bool,
    refresh: bool,
    log_odds: Floats,
    active: Integers,
    ratios: Floats,
) -> None:
    """Draw one class's indicators, slab and tau in place, or those that `settings` names.

    An empty class is a draw from the prior, so its tau comes first, and only if `renews_tau`.
    """
    is_fresh = is_empty and settings[DRAW_PROFILES] > 0
    if settings[TAU_A] > 0 and is_fresh and renews_tau:
        log_odds[0] = log_gamma_draw(rng, settings[TAU_A]) - log_gamma_draw(rng, settings[TAU_B])
    if settings[DRAW_PROFILES] > 0:
        draw_profile(rng, table, slab, counts, is_fresh, log_odds, active, ratios, refresh)
    if settings[TAU_A] > 0 and not is_fresh:
        used = active.sum()
        log_odds[0] = log_gamma_draw(rng, settings[TAU_A] + used) - log_gamma_draw(
            rng, settings[TAU_B] + active.size - used
        )


@inlined
def _sweep(
    rng: np.random.Generator,
    table: Table,
    slab: Slab,
    anchors: Floats,
    neighbourhoods: Neighbourhoods,
    settings: Floats,
    z: Integers,
    active: Integers,
    ratios: Floats,
    log_odds: Floats,
    logits: Floats,
    log_weights: Floats,
) -> float:
    classes = len(active)
    alpha = settings[STICK_B]
    sizes, counts = count_levels(table, z, classes)
    reached = _last_occupied(sizes)
    if anchors.size:
        for _ in range(int(settings[SPLITS] + rng.random())):
            split_or_merge(rng, table, slab, anchors, z, sizes, counts, log_odds, alpha)
            reached = max(reached, _last_occupied(sizes))
        if neighbourhoods.chances.size:
            changed = move_neighbours(
                rng, int(settings[NEIGHBOUR_MOVES]), table, slab, neighbourhoods,
                z, sizes, counts, log_odds, alpha, settings[TAU_A], settings[TAU_B],
            )  # fmt: skip
            reached = max(reached, changed)
        swap_labels(rng, z, sizes, counts, log_odds, alpha)
    if settings[STICK_A] > 0:
        alpha = draw_sticks(rng, sizes, settings, logits)
        left = 0.0
        for h in range(classes - 1):
            taken = softplus(logits[h])
            log_weights[h, 0] = left + logits[h] - taken
            left -= taken
        log_weights[classes - 1, 0] = left

    is_collapsed = anchors.size > 0 and log_odds[0, 0] == np.inf
    if is_collapsed:
        reassign_rows(rng, table, slab, z, sizes, counts, log_weights)

    # Most classes have next to no weight, so each takes part in only some sweeps.
    visited = np.empty(classes, np.int64)
    count = 0
    refreshed = int(rng.random() * 4 * classes)
    reached = max(reached, _last_occupied(sizes))
    for h in range(classes):
        rows = z.size * math.exp(log_weights[h, 0]) if log_weights.shape[1] == 1 else 1.0
        is_chosen = rng.random() < _LEAST_VISITS + 5 * rows
        if is_chosen:
            visited[count] = h
            count += 1
        elif h > reached:
            continue
        # Whether a merge has just emptied a class depends on its tau, so only chance may decide on
        # a new one.
        refresh = settings[REFRESH] > 0 or h == refreshed
        draw_class(
            rng, table, slab, settings, counts[h], sizes[h] == 0, is_chosen, refresh,
            log_odds[h], active[h], ratios[h],
        )  # fmt: skip

    if settings[DRAW_Z] > 0 and not is_collapsed:
        logs = np.empty((count, z.size))
        row = np.empty(count)
        is_visited = np.zeros(classes, np.bool_)
        for k, h in enumerate(visited[:count]):
            is_visited[h] = True
            for i in range(z.size):
                logs[k, i] = log_weights[h, i if log_weights.shape[1] > 1 else 0]
            add_log_likelihoods(table, slab, active[h], ratios[h], logs[k])
        for i in range(z.size):
            if is_visited[z[i]]:
                for k in range(count):
                    row[k] = logs[k, i]
                z[i] = visited[draw_index(rng.random(), row)]
    return alpha


@kernel
def sweep(
    rng: np.random.Generator,
    repeats: int,
    table: Table,
    slab: Slab,
    anchors: Floats,
    neighbourhoods: Neighbourhoods,
    settings: Floats,
    z: Integers,
    active: Integers,
    ratios: Floats,
    log_odds: Floats,
    logits: Floats,
    log_weights: Floats,
) -> float:
    """Run `repeats` Gibbs sweeps in place over what `settings` names, and return alpha.

    With no `anchors`, classes are never split, merged or swapped, and no neighbours are moved.
    active: (classes, p); ratios: the slab; log_odds: (classes, 1 or p), of being active.
    logits: those of V. `log_weights` (classes, 1 or rows) is rewritten only if V is drawn.
    """
    alpha = settings[STICK_B]
    for _ in range(repeats):
        alpha = _sweep(
            rng, table, slab, anchors, neighbourhoods, settings,
            z, active, ratios, log_odds, logits, log_weights,
        )  # fmt: skip
        if settings[ALPHA_SHAPE] > 0:
            settings[STICK_B] = alpha or 1.0
    return alpha
