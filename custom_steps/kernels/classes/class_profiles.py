"""Which variables are active in a latent class, and their probabilities there.

The slab is held as log ratios to each variable's last level, so variable j's begin at
``starts[j] - j``.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ..jit import Floats, Integers, inlined, kernel, leaf

_LARGEST_TABLE = 4_000_000


class Table(NamedTuple):
    """The observed answers, laid out both by variable and by row."""

    starts: Integers  # (p + 1,) each variable's first category
    codes: Integers  # (p, rows) levels; a missing one is the variable's number of levels
    indicators: Integers  # (rows, categories)


def make_table(starts: Integers, codes: Integers) -> Table:
    """Build the `Table` from (rows, p) codes, which are negative where missing."""
    indicators = np.zeros((len(codes), starts[-1]), np.uint8)
    levels = np.diff(starts)
    for row, own in zip(indicators, codes, strict=True):
        row[(starts[:-1] + own)[own >= 0]] = 1
    by_variable = np.where(codes < 0, levels.astype(np.int16), codes).T
    return Table(starts, np.ascontiguousarray(by_variable, np.uint16), indicators)


class Slab(NamedTuple):
    """The prior of an active variable's probabilities, and what they are otherwise."""

    log_baseline: Floats  # (categories,)
    concentration: Floats  # (categories + p,), and then each variable's total
    rising: Floats  # log Gamma(a + count) / Gamma(a) for each distinct a, or nothing
    rising_row: Integers  # (categories + p,)


def make_slab(table: Table, concentration: Floats, log_baseline: Floats, tabulate: bool) -> Slab:
    """Build the `Slab`. With `tabulate`, its log gamma ratios are tabulated if they are few."""
    both = np.concatenate([concentration, np.add.reduceat(concentration, table.starts[:-1])])
    distinct, rows = np.unique(both, return_inverse=True)
    counts = np.arange(len(table.indicators) + 1)
    distinct = distinct[
        : len(distinct) * (tabulate and distinct.size * counts.size < _LARGEST_TABLE), None
    ]
    return Slab(
        log_baseline, both, gammaln(distinct + counts) - gammaln(distinct), rows.astype(np.uint32)
    )


@kernel
def log_gamma_draw(rng: np.random.Generator, shape: float) -> float:
    """The log of a Gamma(shape, 1) draw, finite even where the draw would round to zero."""
    if shape < 1:
        return math.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential() / shape
    return math.log(rng.standard_gamma(shape))


@inlined
def softplus(x: float) -> float:
    """log(1 + e^x), without overflow."""
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@leaf
def index_at(shares: Floats, position: float) -> int:
    """The entry in which a position falls, if the shares are laid end to end."""
    h = 0
    while h < shares.size - 1 and position >= shares[h]:
        position -= shares[h]
        h += 1
    return h


@kernel
def count_levels(table: Table, z: Integers, classes: int) -> tuple[Integers, Integers]:
    """Count the rows in each class, and in each (class, category)."""
    sizes = np.zeros(classes, np.int64)
    counts = np.zeros((classes, table.starts[-1]), np.uint32)
    for i in range(z.size):
        h = z[i]
        sizes[h] += 1
        for c in range(counts.shape[1]):
            counts[h, c] += table.indicators[i, c]
    return sizes, counts


@kernel
def log_bayes_factors(table: Table, slab: Slab, counts: Integers) -> Floats:
    """Each variable's log Bayes factor of slab against baseline, from one class's counts.

    The slab's marginal likelihood is Dirichlet-multinomial. counts: (categories,); returns (p,).
    """
    starts = table.starts
    factors = np.empty(table.starts.size - 1)
    rising = slab.rising
    row = slab.rising_row
    a = slab.concentration
    log_baseline = slab.log_baseline
    for j in range(factors.size):
        total = np.uint64(0)
        factor = 0.0
        last = np.uint64(counts.size + j)
        for c in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            count = counts[c]
            total += count
            factor -= count * log_baseline[c]
            factor += (
                rising[row[c], count]
                if len(rising)
                else math.lgamma(a[c] + count) - math.lgamma(a[c])
            )
        factor -= (
            rising[row[last], total]
            if len(rising)
            else math.lgamma(a[last] + total) - math.lgamma(a[last])
        )
        factors[j] = factor
    return factors


@kernel
def draw_profile(
    rng: np.random.Generator,
    table: Table,
    slab: Slab,
    counts: Integers,
    is_empty: bool,
    log_odds: Floats,
    active: Integers,
    ratios: Floats,
    refresh: bool,
) -> None:
    """Draw one class's indicators with the slab integrated out, and then its slab, in place.

    log_odds: of being active, one for all variables or one each; infinite if all always are.
    A slab that was idle and stays so is an independent draw from the prior, and is kept unless
    `refresh` is set.
    """
    starts = table.starts
    a = slab.concentration
    p = active.size
    was_active = active.copy()
    if is_empty and log_odds.size == 1 and log_odds[0] < np.inf:
        rate = softplus(log_odds[0])
        position = 0.0
        for j in range(p):
            active[j] = 0
        while True:
            position += np.floor(rng.standard_exponential() / rate)
            if not position < p:
                break
            active[int(position)] = 1
            position += 1
    elif log_odds.size > 1 or log_odds[0] < np.inf:
        factors = log_bayes_factors(table, slab, counts)
        for j in range(p):
            against = -factors[j] - log_odds[j if log_odds.size > 1 else 0]
            u = rng.random()
            # The first test spares the exponential for most idle variables.
            bound = 2 + against * (1 + against * (0.5 + against / 6))
            active[j] = (against < 0 or u * bound < 1) and u * (1 + math.exp(against)) < 1
    for j in range(p):
        if active[j] or was_active[j] or refresh:
            last = starts[j + 1] - 1
            reference = 0.0
            for c in range(last, starts[j] - 1, -1):
                shape = a[c] + active[j] * counts[c]
                drawn = (
                    math.log(rng.standard_exponential())
                    if shape == 1
                    else log_gamma_draw(rng, shape)
                )
                if c == last:
                    reference = drawn
                else:
                    ratios[c - j] = drawn - reference


@inlined
def _log_total(ratios: Floats, first: int, size: int) -> float:
    """log(1 + sum exp(ratios)) over one variable's levels, which normalises its probabilities."""
    if size == 2:
        return softplus(ratios[first])
    largest = 0.0
    for k in range(size - 1):
        largest = max(largest, ratios[first + k])
    total = math.exp(-largest)
    for k in range(size - 1):
        total += math.exp(ratios[first + k] - largest)
    return largest + math.log(total)


@kernel
def active_probabilities(
    starts: Integers, active: Integers, ratios: Floats
) -> tuple[Integers, Integers, Floats]:
    """List the active (class, variable) pairs and the slab's probabilities there.

    Returns each pair's class, each pair's variable, and the probabilities of all their levels, one
    pair after another. active: (classes, p); ratios: (classes, categories - p).
    """
    pairs = values = 0
    for h in range(len(active)):
        for j in range(active.shape[1]):
            pairs += active[h, j]
            values += active[h, j] * (starts[j + 1] - starts[j])
    classes = np.empty(pairs, np.int16)
    variables = np.empty(pairs, np.int32)
    probabilities = np.empty(values)
    pair = 0
    value = 0
    for h, own in enumerate(ratios):
        for j in range(active.shape[1]):
            if active[h, j]:
                classes[pair] = h
                variables[pair] = j
                size = starts[j + 1] - starts[j]
                total = _log_total(own, starts[j] - j, size)
                for k in range(size):
                    probabilities[value + k] = math.exp(
                        (own[starts[j] - j + k] if k < size - 1 else 0.0) - total
                    )
                pair = pair + 1
                value = value + size
    return classes, variables, probabilities


@kernel
def add_log_likelihoods(
    table: Table, slab: Slab, active: Integers, ratios: Floats, totals: Floats
) -> None:
    """Add to `totals` each row's log likelihood in one class, less that under the baseline."""
    starts = table.starts
    logs = np.empty(table.indicators.shape[1] - active.size + 2)
    for j in range(active.size):
        if active[j]:
            start = starts[j]
            size = starts[j + 1] - starts[j]
            total = _log_total(ratios, start - j, size)
            for k in range(size):
                own = ratios[start - j + k] if k < size - 1 else 0.0
                logs[k] = own - total - slab.log_baseline[start + k]
            logs[size] = 0.0
            for i in range(totals.size):
                totals[i] += logs[table.codes[j, i]]
