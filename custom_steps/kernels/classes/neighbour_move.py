"""A move of a few similar rows at once, with their classes' own parameters integrated out.

Near copies, such as the sequences of one gene family, can fit well both inside a large class and as
a class of their own in which most variables are active. One row at a time, neither state leads to
the other.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, helper, kernel, leaf
from .class_moves import log_evidence, log_partition_prior
from .class_profiles import Slab, Table, index_at, log_bayes_factors, log_gamma_draw

_MOST_ROWS = 24
# Integrating tau out is quadratic in the variables.
_MOST_VARIABLES = 200
# The search for neighbours takes at most this many products, and this many similarities at a time.
_SEARCH_PRODUCTS = 2e10
_SEARCH_BLOCK = 4_000_000


class Neighbourhoods(NamedTuple):
    """Sets of similar rows. Set (i, k) is the first k + 2 entries of row i of `nearest`."""

    nearest: Integers  # (centres, longest), a centre and then the rows most like it
    chances: Floats  # (centres * (longest - 1),) cumulative, of trying each set


NO_NEIGHBOURHOODS = Neighbourhoods(np.empty((0, 2), np.int64), np.empty(0))


def find_neighbourhoods(table: Table) -> Neighbourhoods:
    """The sets to try. Those that a wide gap parts from the next row are tried most often.

    Any sets and chances leave the posterior as it is.
    """
    rows = len(table.indicators)
    if rows < 3 or len(table.codes) > _MOST_VARIABLES:
        return NO_NEIGHBOURHOODS
    longest = min(_MOST_ROWS, rows - 1)
    indicators = table.indicators.astype(np.float32)
    count = math.ceil(_SEARCH_PRODUCTS / indicators.size)
    centres = np.random.default_rng(0).permutation(rows)[:count]
    nearest = []
    gaps = []
    for own in np.array_split(centres, math.ceil(centres.size * rows / _SEARCH_BLOCK)):
        shared = indicators[own] @ indicators.T
        shared[np.arange(own.size), own] = np.inf
        close = np.argpartition(-shared, longest, axis=1)[:, : longest + 1]
        order = np.argsort(-np.take_along_axis(shared, close, 1), axis=1, kind="stable")
        close = np.take_along_axis(close, order, 1)
        nearest.append(close[:, :-1])
        gaps.append(-np.diff(np.take_along_axis(shared, close[:, 1:], 1)))
    weights = (np.concatenate(gaps).astype(float) + 0.5) ** 2 / np.arange(1, longest)
    return Neighbourhoods(np.concatenate(nearest), weights.cumsum() / weights.sum())


def tries_in_a_sweep(table: Table) -> int:
    """Enough to double a sweep's cost, but fewer with few variables, where they matter less."""
    variables, rows = table.codes.shape
    return math.ceil(rows * min(variables, 60) / 1500)


class _SetPrior(NamedTuple):
    """With tau integrated out, a set of k active variables has the prior ``tilt^k rest[k]``.

    That is up to a constant. The tilt keeps `rest` from underflowing.
    """

    log_tilt: float
    rest: Floats  # (p + 1,), or empty if tau is fixed


@helper
def _set_prior(p: int, tau_a: float, tau_b: float) -> _SetPrior:
    if tau_a == 0:
        return _SetPrior(0.0, np.empty(0))
    rest = np.zeros(p + 1)
    for k in range(p):
        rest[k + 1] = rest[k] + math.log((tau_a + k) / (tau_b + p - k - 1))
    log_tilt = rest[p] / p
    for k in range(p + 1):
        rest[k] = math.exp(rest[k] - k * log_tilt)
    return _SetPrior(log_tilt, rest)


@helper
def _evidence_by_count(factors: Floats, prior: _SetPrior) -> tuple[float, Floats]:
    """A class's log Bayes factor, and the chance of each number of active variables.

    factors: (p,) each variable's log Bayes factor.
    """
    # Under the tilt alone the variables are independent, so they are added one at a time.
    p = factors.size
    chances = np.zeros((2, p + 1))
    chances[0, 0] = 1.0
    total = 0.0
    product = 1.0
    for j in range(p):
        log_odds = factors[j] + prior.log_tilt
        smaller = math.exp(-abs(log_odds))
        total += max(log_odds, 0.0)
        product *= 1 + smaller
        active = (1.0 if log_odds > 0 else smaller) / (1 + smaller)
        idle = (smaller if log_odds > 0 else 1.0) / (1 + smaller)
        old = np.uint64(j % 2)
        new = np.uint64(1 - j % 2)
        chances[new, 0] = idle * chances[old, 0]
        for k in range(j + 1):
            chances[new, k + 1] = idle * chances[old, k + 1] + active * chances[old, k]
    found = chances[p % 2]
    mass = 0.0
    for k in range(p + 1):
        found[k] *= prior.rest[k]
        mass += found[k]
    for k in range(p + 1):
        found[k] /= mass
    return total + math.log(product * mass), found


@helper
def _evidence(
    table: Table, slab: Slab, counts: Integers, log_odds: float, prior: _SetPrior
) -> float:
    """A class's log Bayes factor, with tau integrated out unless it is fixed."""
    if prior.rest.size:
        return _evidence_by_count(log_bayes_factors(table, slab, counts), prior)[0]
    return log_evidence(table, slab, counts, log_odds)


@leaf
def _fill_proposal(chances: Floats, sizes: Integers, is_barred: Integers) -> float:
    """Write how often each class is proposed to rows that have left theirs, and return the sum."""
    # Empty classes are proposed about as often as all others, and the first of them most.
    empty = 0.0
    for h in range(sizes.size):
        empty += sizes[h] / 2
    total = 0.0
    for h in range(sizes.size):
        chances[h] = 0.0 if is_barred[h] else sizes[h] or empty
        empty /= 1 if sizes[h] else 2
        total += chances[h]
    return total


@kernel
def move_neighbours(
    rng: np.random.Generator,
    tries: int,
    table: Table,
    slab: Slab,
    neighbourhoods: Neighbourhoods,
    z: Integers,
    sizes: Integers,
    counts: Integers,
    log_odds: Floats,
    alpha: float,
    tau_a: float,
    tau_b: float,
) -> int:
    """Propose, `tries` times, another class for the rows of a set that share its centre's class.

    A class that holds other rows of the set is barred, since the move could not be undone.
    `z`, `sizes`, `counts` and `log_odds` are updated in place; tau is fixed if `tau_a` is zero.
    Returns the last class that has changed.
    """
    classes, categories = counts.shape
    p = table.starts.size - 1
    prior = _set_prior(p, tau_a, tau_b)
    partition = log_partition_prior(sizes, alpha)
    evidence = np.full(classes, np.nan)
    is_barred = np.empty(classes, np.int64)
    chances = np.empty(classes)
    proposed_counts = np.empty((2, categories), np.uint32)
    proposed_evidence = np.empty(2)
    last_changed = 0
    for _ in range(tries):
        choice = np.searchsorted(neighbourhoods.chances[:-1], rng.random())
        centre, extra = divmod(choice, neighbourhoods.nearest.shape[1] - 1)
        rows = neighbourhoods.nearest[centre, : extra + 2]
        home = z[rows[0]]
        proposed_sizes = sizes.copy()
        for h in range(classes):
            is_barred[h] = 0
        for i in rows:
            proposed_sizes[home] -= z[i] == home
            is_barred[z[i]] = z[i] != home
        total = _fill_proposal(chances, proposed_sizes, is_barred)
        other = index_at(chances, rng.random() * total)
        if other == home or not chances[other]:
            continue
        proposed_sizes[other] += sizes[home] - proposed_sizes[home]
        pair = (home, other)
        for c in range(categories):
            proposed_counts[0, c] = counts[home, c]
            proposed_counts[1, c] = counts[other, c]
        for i in rows:
            for j in range(p if z[i] == home else 0):
                c = table.starts[j] + table.codes[j, i]
                if c < table.starts[j + 1]:
                    proposed_counts[0, c] -= 1
                    proposed_counts[1, c] += 1
        proposed_partition = log_partition_prior(proposed_sizes, alpha)
        log_ratio = math.log(chances[home] / chances[other]) + proposed_partition - partition
        for side, h in enumerate(pair):
            if math.isnan(evidence[h]):
                evidence[h] = _evidence(table, slab, counts[h], log_odds[h, 0], prior)
            own = proposed_counts[side]
            proposed_evidence[side] = _evidence(table, slab, own, log_odds[h, 0], prior)
            log_ratio += proposed_evidence[side] - evidence[h]
        if not log_ratio > -rng.standard_exponential():
            continue
        for i in rows:
            z[i] = other if z[i] == home else z[i]
        partition = proposed_partition
        last_changed = max(last_changed, home, other)
        for side, h in enumerate(pair):
            sizes[h] = proposed_sizes[h]
            evidence[h] = proposed_evidence[side]
            for c in range(categories):
                counts[h, c] = proposed_counts[side, c]
            if tau_a > 0:
                factors = log_bayes_factors(table, slab, counts[h])
                used = index_at(_evidence_by_count(factors, prior)[1], rng.random())
                log_active = log_gamma_draw(rng, tau_a + used)
                log_odds[h, 0] = log_active - log_gamma_draw(rng, tau_b + p - used)
    return last_changed
