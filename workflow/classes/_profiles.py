"""What each latent class answers, and who belongs to it."""

import logging
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from ...custom_steps.views import categories_of
from ...models.inputs import as_frame, require_probability
from ...models.inputs.dims import CATEGORY, CLASS, LEVEL, ROW, VARIABLE
from .._types import Fit
from ..fit import tails
from ._prediction import _indicators, class_given_answers, coded_answers, require_alike_rows
from ._record import ClassDraws
from ._relabelling import Relabelled, distinct_rows, relabelled

_log = logging.getLogger("pymc_multiway")

MIN_SIZE = 0.02
OTHER = "other"
_LEAST_PART = 0.1
_VALUES_AT_ONCE = 2_000_000


def class_profiles(
    idata: Fit,
    variables: Hashable | Iterable[Hashable] = None,
    *,
    min_size: float = MIN_SIZE,
    prob: float = 0.95,
    model: pm.Model | None = None,
) -> xr.Dataset:
    """Each latent class's size and its probability of each answer, with intervals.

    The classes are first given the same labels in up to 1,000 draws, from 1 for the largest. A
    warning says if any is not stable enough to name.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`.
    variables
        The name of a variable, or a list of names; by default all. It does not change the classes.
    min_size
        The share of the subjects that a class needs to be listed.
    prob
        The probability of each equal-tailed interval.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    xr.Dataset
        `mean`, `lower` and `upper` are `category` x `class`, from the draws that have the class.
        A category is named as in "sex=F", and `overall` is its probability among all subjects.

        `size`, between `size_lower` and `size_upper`, is a class's share of the population.
        `stability` is the mean overlap of its members in a draw with those of the consensus. Where
        `is_stable` is false, ``attrs["problems"]`` says why.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> frame, _ = pmw.datasets.simulate_contingency(variables=20, random_seed=1)
    >>> idata = pmw.sample(pmw.models.sparse_parafac(frame), random_seed=1)
    >>> table = pmw.class_profiles(idata)["mean"].to_pandas()
    """
    require_probability("prob", prob)
    draws = ClassDraws(idata, model)
    chosen = draws.positions("variables", variables)
    return profiles_of(named_classes(draws, min_size), chosen, prob)


def class_membership(
    idata: Fit,
    frame: pd.DataFrame | ArrayLike | None = None,
    *,
    min_size: float = MIN_SIZE,
    model: pm.Model | None = None,
) -> pd.DataFrame:
    """The probability that each row belongs to each class of `class_profiles`.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`.
    frame
        Rows with any of the variables. By default they are the fit's subjects, so that a table of
        frequencies has each row as often as it counts. Missing answers are integrated out.
    min_size
        The share of the subjects that a class needs to be listed.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    pd.DataFrame
        The posterior probabilities, row x class. The last column, "other", is for all the classes
        that are not listed, so each row sums to one.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> frame, _ = pmw.datasets.simulate_contingency(variables=20, random_seed=1)
    >>> idata = pmw.sample(pmw.models.sparse_parafac(frame), random_seed=1)
    >>> likeliest = pmw.class_membership(idata).idxmax(axis=1)
    """
    draws = ClassDraws(idata, model)
    require_alike_rows(draws)
    if frame is None:
        codes = draws.record["codes"].values
        index = draws.record.indexes[ROW]
    else:
        rows = as_frame(frame)
        codes = coded_answers(draws, rows)
        index = rows.index
    return membership_of(named_classes(draws, min_size), codes).set_axis(index)


def named_classes(draws: ClassDraws, min_size: float) -> Relabelled:
    """The relabelled classes, after a warning of each of their problems."""
    require_probability("min_size", min_size)
    classes = relabelled(draws, min_size)
    for problem in classes.stability.problems:
        _log.warning("%s", problem)
    return classes


def membership_of(classes: Relabelled, codes: np.ndarray) -> pd.DataFrame:
    """What `class_membership` returns, for rows with these answers."""
    patterns, pattern = distinct_rows(codes)
    indicators = _indicators(classes.draws, patterns)
    count = classes.sizes.shape[1]
    total = np.zeros((len(patterns), count + 1))
    for draw, parts in zip(classes.chosen, classes.parts, strict=True):
        with_others = np.column_stack([parts, ~parts.any(1)])
        total += class_given_answers(classes.draws, draw, indicators) @ with_others
    columns = pd.Index([*range(1, count + 1), OTHER], name=CLASS)
    return pd.DataFrame(total[pattern] / classes.chosen.size, columns=columns)


def profiles_of(classes: Relabelled, variables: np.ndarray, prob: float) -> xr.Dataset:
    """What `class_profiles` returns, for the variables at these positions."""
    draws = classes.draws
    wanted = categories_of(draws.categories, variables)
    baseline = draws.baseline[wanted]
    summaries = []
    for k, sizes in enumerate(classes.sizes.T):
        # A named class's profile is that of its parts, each by its weight.
        weights = draws.weights[classes.chosen] * classes.parts[..., k]
        # In a draw that lacks the class, its label may fall to an empty one.
        has_class = sizes > _LEAST_PART * sizes.mean()
        mixing = weights[has_class] / sizes[has_class, None]
        departures = _departures(draws, classes.chosen[has_class], mixing, wanted)
        summaries.append(baseline + _mean_and_ends(departures, prob))
    # Rounding must not take a probability beyond its range.
    mean, lower, upper = np.stack(summaries, axis=2).clip(0, 1)
    everyone = _departures(draws, classes.chosen, draws.weights[classes.chosen], wanted)
    size_lower, size_upper = np.quantile(classes.sizes, tails(prob), axis=0)
    pairs = [(draws.variables[j], level) for j in variables for level in draws.labels(j)]
    return xr.Dataset(
        {
            "mean": ((CATEGORY, CLASS), mean),
            "lower": ((CATEGORY, CLASS), lower),
            "upper": ((CATEGORY, CLASS), upper),
            "overall": (CATEGORY, baseline + everyone.mean(0)),
            "size": (CLASS, classes.sizes.mean(0)),
            "size_lower": (CLASS, size_lower),
            "size_upper": (CLASS, size_upper),
            "stability": (CLASS, classes.stability.scores),
            "is_stable": (CLASS, classes.stability.is_stable),
        },
        {
            CATEGORY: [f"{name}={level}" for name, level in pairs],
            CLASS: 1 + np.arange(len(summaries)),
            VARIABLE: (CATEGORY, [name for name, _ in pairs]),
            LEVEL: (CATEGORY, [str(level) for _, level in pairs]),
        },
        {"problems": "\n".join(classes.stability.problems)},
    )


def _departures(
    draws: ClassDraws, chosen: np.ndarray, mixing: np.ndarray, wanted: np.ndarray
) -> sparse.csc_array:
    """How far a mixture of each draw's classes is from the baseline, as (draws, categories).

    In a wide table few variables are active in a draw, so nearly all of these are zero.
    """
    rows = []
    for draw, weights in zip(chosen, mixing, strict=True):
        classes, variables, values = draws.active_pairs(draw)
        active = categories_of(draws.categories, variables)
        scales = np.repeat(weights[classes], draws.categories.levels[variables])
        terms = scales * (values - draws.baseline[active])
        row = np.bincount(active, terms, draws.categories.size)[wanted]
        rows.append((row[row != 0], np.flatnonzero(row)))
    entries, columns = map(np.concatenate, zip(*rows, strict=True))
    starts = np.cumsum([0, *(len(own) for own, _ in rows)])
    return sparse.csr_array((entries, columns, starts), (len(rows), wanted.size), float).tocsc()


def _mean_and_ends(departures: sparse.csc_array, prob: float) -> np.ndarray:
    """The mean and the interval of each column, as three rows."""
    count, width = departures.shape
    summary = np.zeros((3, width))
    summary[0] = departures.mean(0)
    # Both ends are zero for a category that seldom leaves the baseline.
    often = np.flatnonzero(np.diff(departures.indptr) + 2 >= tails(prob)[0] * count)
    step = max(_VALUES_AT_ONCE // count, 1)
    for start in range(0, often.size, step):
        block = often[start : start + step]
        summary[1:, block] = np.quantile(departures[:, block].toarray(), tails(prob), axis=0)
    return summary
