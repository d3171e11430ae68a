"""A Gibbs sweep of the sparse PARAFAC (Zhou et al. 2015, section 4), in logarithms throughout."""

import math

import numpy as np

from ..jit import Floats, Integers, inlined, kernel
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

# Positions in the array of settings. A prior's parameter is zero if its variable is not drawn.
DRAW_Z, DRAW_PROFILES, REFRESH, SPLITS, STICK_A, STICK_B, ALPHA_SHAPE, ALPHA_RATE, TAU_A, TAU_B = (
    range(10)
)
_LEAST_VISITS = 0.05


@kernel
def _last_occupied(sizes: Integers) -> int:
    h = sizes.size - 1
    while sizes[h] == 0:
        h -= 1
    return h


@kernel
def _draw_sticks(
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


@inlined
def _sweep(
    rng: np.random.Generator,
    table: Table,
    slab: Slab,
    anchors: Floats,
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
        swap_labels(rng, z, sizes, counts, log_odds, alpha)
    if settings[STICK_A] > 0:
        alpha = _draw_sticks(rng, sizes, settings, logits)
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
        # An empty class is a draw from the prior, so its tau comes first. Whether a merge has just
        # emptied it depends on that tau, so only chance may decide on a new one.
        is_fresh = sizes[h] == 0 and settings[DRAW_PROFILES] > 0
        if settings[TAU_A] > 0 and is_fresh and is_chosen:
            log_odds[h, 0] = log_gamma_draw(rng, settings[TAU_A]) - log_gamma_draw(
                rng, settings[TAU_B]
            )
        if settings[DRAW_PROFILES] > 0:
            refresh = settings[REFRESH] > 0 or h == refreshed
            draw_profile(
                rng, table, slab, counts[h], is_fresh, log_odds[h], active[h], ratios[h], refresh
            )
        if settings[TAU_A] > 0 and not is_fresh:
            used = active[h].sum()
            log_odds[h, 0] = log_gamma_draw(rng, settings[TAU_A] + used) - log_gamma_draw(
                rng, settings[TAU_B] + active.shape[1] - used
            )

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
    settings: Floats,
    z: Integers,
    active: Integers,
    ratios: Floats,
    log_odds: Floats,
    logits: Floats,
    log_weights: Floats,
) -> float:
    """Run `repeats` Gibbs sweeps in place over what `settings` names, and return alpha.

    With no `anchors`, classes are never split, merged or swapped.
    active: (classes, p); ratios: the slab; log_odds: (classes, 1 or p), of being active.
    logits: those of V. `log_weights` (classes, 1 or rows) is rewritten only if V is drawn.
    """
    alpha = settings[STICK_B]
    for _ in range(repeats):
        alpha = _sweep(
            rng, table, slab, anchors, settings, z, active, ratios, log_odds, logits, log_weights
        )
        if settings[ALPHA_SHAPE] > 0:
            settings[STICK_B] = alpha or 1.0
    return alpha
