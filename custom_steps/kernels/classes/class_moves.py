"""Moves of the rows among classes, with the classes' own parameters integrated out."""

import math

import numpy as np

from ..jit import Floats, Integers, inlined, kernel
from .class_profiles import Slab, Table, log_bayes_factors, softplus

_SCREEN_PRODUCTS = 1e11
_SCREEN_BLOCK = 4_000_000


def anchor_weights(table: Table) -> Floats:
    """Cumulative probabilities of splitting by each category, largest for the most correlated.

    Any weights leave the posterior as it is. Their cost, paid once, is quadratic in the categories.
    """
    variable = np.repeat(np.arange(len(table.codes)), np.diff(table.starts))
    is_second_of_two = (np.diff(table.starts)[variable] <= 2) & (np.diff(variable, append=-1) != 0)
    kept = np.flatnonzero(~is_second_of_two)
    stride = math.ceil(len(table.indicators) / max(_SCREEN_PRODUCTS / kept.size**2, 400))
    rows = np.random.default_rng(0).permutation(len(table.indicators))[::stride]
    columns = table.indicators[np.ix_(rows, kept)].T.astype(np.float32)
    own = variable[kept]
    seen = (table.codes[:, rows] < np.diff(table.starts)[:, None])[own]
    columns -= seen * (columns.sum(1) / np.maximum(seen.sum(1), 1)).astype(np.float32)[:, None]
    columns /= np.maximum(np.linalg.norm(columns, axis=1), 1e-6)[:, None]
    scores = np.zeros(kept.size)
    size = 1 + _SCREEN_BLOCK // kept.size
    for start in range(0, kept.size, size):
        block = np.abs(columns[start : start + size] @ columns[start:].T)
        near = np.searchsorted(own, own[start : start + size][-1], "right")
        block[:, : near - start] *= own[start : start + size, None] != own[start:near]
        scores[start : start + size] = np.maximum(scores[start : start + size], block.max(1))
        scores[start:] = np.maximum(scores[start:], block.max(0))
    weights = np.zeros(variable.size)
    weights[kept[np.argsort(-scores)]] = 1 / np.arange(1, kept.size + 1)
    return weights.cumsum() / weights.sum()


@kernel
def log_partition_prior(sizes: Integers, alpha: float) -> float:
    remaining = sizes.sum()
    total = math.lgamma(alpha + sizes[-1])
    for size in sizes[:-1]:
        total += math.lgamma(1 + size) - math.log(alpha + remaining)
        remaining -= size
    return total


@kernel
def swap_labels(
    rng: np.random.Generator,
    z: Integers,
    sizes: Integers,
    counts: Integers,
    log_odds: Floats,
    alpha: float,
) -> None:
    """Propose to exchange the labels of each two neighbouring classes, from last to first.

    `z`, `sizes`, `counts` and `log_odds` are updated in place.
    """
    last = sizes.size - 1
    source = np.arange(sizes.size)
    later = 0
    for h in range(last - 1, -1, -1):
        first = sizes[h]
        second = sizes[h + 1]
        if first + second == 0:
            continue
        if h + 1 == last:
            odds = math.exp(
                math.lgamma(alpha + first)
                - math.lgamma(1 + first)
                - math.lgamma(alpha + second)
                + math.lgamma(1 + second)
            )
        else:
            odds = (alpha + second + later) / (alpha + first + later)
        if rng.random() * (1 + odds) < odds:
            sizes[h] = second
            sizes[h + 1] = first
            source[h], source[h + 1] = source[h + 1], source[h]
            log_odds[h, 0], log_odds[h + 1, 0] = log_odds[h + 1, 0], log_odds[h, 0]
            for c in range(counts.shape[1]):
                counts[h, c], counts[h + 1, c] = counts[h + 1, c], counts[h, c]
        later += sizes[h + 1]
    label = np.empty(sizes.size, np.int64)
    for h in range(sizes.size):
        label[source[h]] = h
    for i in range(z.size):
        z[i] = label[z[i]]


@kernel
def log_evidence(table: Table, slab: Slab, counts: Integers, log_odds: float) -> float:
    """The log Bayes factor of one class's rows against the baseline, given the class's tau."""
    factors = log_bayes_factors(table, slab, counts)
    total = 0.0
    if log_odds == np.inf:
        return factors.sum()
    for factor in factors:
        total += softplus(log_odds + factor)
    return total - factors.size * softplus(log_odds)


@kernel
def split_or_merge(
    rng: np.random.Generator,
    table: Table,
    slab: Slab,
    anchors: Floats,
    z: Integers,
    sizes: Integers,
    counts: Integers,
    log_odds: Floats,
    alpha: float,
) -> None:
    """Send a class's rows that have one category to the first empty class, or undo that.

    A few dependent variables among thousands show in such a split at once, while Gibbs updates
    must first happen to activate two of them in one class.
    """
    u = rng.random()
    category = 0
    above = anchors.size - 1
    while category < above:
        middle = (category + above) // 2
        category, above = (category, middle) if u < anchors[middle] else (middle + 1, above)
    home = z[int(rng.random() * z.size)]
    is_split = rng.random() < 0.5
    first_empty = sizes.size
    occupied = 0
    for h in range(sizes.size - 1, -1, -1):
        first_empty = h if sizes[h] == 0 else first_empty
        occupied += sizes[h] > 0
    if is_split:
        other = first_empty
        moving = np.int64(counts[home, category])
        if other == sizes.size or moving == 0 or moving == sizes[home]:
            return
        staying = sizes[home] - moving
        partners = occupied
    else:
        other = -1
        skipped = int(rng.random() * (occupied - 1))
        for h in range(sizes.size):
            if sizes[h] > 0 and h != home:
                other = h if skipped == 0 else other
                skipped -= 1
        if other < 0 or other > first_empty or counts[home, category] > 0:
            return
        staying = sizes[home]
        moving = sizes[other]
        partners = occupied - 1
        if counts[other, category] < moving:
            return

    whole = counts[home].copy()
    part = counts[other].copy()
    rest = counts[home].copy()
    for i in range(z.size if is_split else 0):
        if z[i] == home and table.indicators[i, category]:
            for c in range(part.size):
                part[c] += table.indicators[i, c]
    for c in range(part.size):
        whole[c] += 0 if is_split else part[c]
        rest[c] = whole[c] - part[c]
    apart = sizes.copy()
    together = sizes.copy()
    apart[home] = staying
    apart[other] = moving
    together[home] = staying + moving
    together[other] = 0
    for_split = (
        log_evidence(table, slab, part, log_odds[other, 0])
        + log_evidence(table, slab, rest, log_odds[home, 0])
        - log_evidence(table, slab, whole, log_odds[home, 0])
        + log_partition_prior(apart, alpha)
        - log_partition_prior(together, alpha)
        + math.log(staying / (staying + moving) / partners)
    )
    if rng.standard_exponential() > (-for_split if is_split else for_split):
        for i in range(z.size):
            if (z[i] == home or z[i] == other) and table.indicators[i, category]:
                z[i] = other if is_split else home
        for h in (home, other):
            sizes[h] = apart[h] if is_split else together[h]
        for c in range(part.size):
            counts[home, c], counts[other, c] = (rest[c], part[c]) if is_split else (whole[c], 0)


@inlined
def draw_index(uniform: float, logs: Floats) -> int:
    """Draw an index from log probabilities known up to a constant, which are overwritten."""
    largest = -np.inf
    total = 0.0
    for h in range(logs.size):
        largest = max(largest, logs[h])
    for h in range(logs.size):
        # A smaller term would be lost in rounding.
        if logs[h] > largest - 40:
            total += math.exp(logs[h] - largest)
        logs[h] = total
    threshold = uniform * total
    chosen = 0
    while chosen < logs.size - 1 and logs[chosen] <= threshold:
        chosen += 1
    return chosen


@kernel
def reassign_rows(
    rng: np.random.Generator,
    table: Table,
    slab: Slab,
    z: Integers,
    sizes: Integers,
    counts: Integers,
    log_weights: Floats,
) -> None:
    """Draw each row's class given the other rows' classes, when every variable is active.

    The slab is integrated out: were it drawn from the prior for many variables, a new class would
    never gain a row. `z`, `sizes` and `counts` are updated in place.
    """
    starts = table.starts
    classes = sizes.size
    p = len(table.codes)
    above = np.empty((starts[-1], classes))
    below = np.zeros((p, classes))
    for j in range(p):
        for c in range(starts[j], starts[j + 1]):
            for h in range(classes):
                above[c, h] = slab.concentration[c] + counts[h, c]
                below[j, h] += above[c, h]
    logs = np.empty(classes)
    product = np.ones(classes)
    for i in range(z.size):
        for change in (-1, 1):
            if change == 1:
                z[i] = draw_index(rng.random(), logs)
            sizes[z[i]] += change
            for h in range(classes):
                logs[h] = log_weights[h, 0]
            for j in range(p):
                c = starts[j] + table.codes[j, i]
                if c < starts[j + 1]:
                    counts[z[i], c] += change
                    above[c, z[i]] = slab.concentration[c] + counts[z[i], c]
                    below[j, z[i]] += change
                    for h in range(classes if change < 0 else 0):
                        product[h] *= above[c, h] / below[j, h]
                if change < 0 and (j % 16 == 15 or j == p - 1):
                    for h in range(classes):
                        logs[h] += math.log(product[h])
                        product[h] = 1.0
