"""The report's part on a table of categories, and its tables."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ...models.inputs.dims import CATEGORY, CLASS, ROW, VARIABLE
from .._types import Fit
from ..fit import MOST_ROWS, Result
from ._cramers_v import cramers_v, strongest_pairs
from ._plots import plot_cramers_v
from ._prediction import most_probable_answers
from ._profile_plot import MOST_CLASSES, draw_profiles, telling_answers
from ._profiles import MIN_SIZE, membership_of, profiles_of
from ._record import ClassDraws
from ._relabelling import relabelled


def class_results(idata: Fit, model: pm.Model | None, record: xr.Dataset) -> Iterator[Result]:
    yield Result(
        "strongest_pairs",
        "The pairs of variables with the largest Cramer's V.",
        partial(strongest_pairs, idata, 20, model=model),
    )
    yield Result(
        "Associations",
        "The mean of Cramer's V for each pair of variables: 0 if they are independent, and 1 if "
        "one determines the other.",
        plot=partial(plot_cramers_v, idata, model=model),
    )
    yield from _profile_results(ClassDraws(idata, model))
    if record.sizes[VARIABLE] ** 2 <= MOST_ROWS:
        yield Result(
            "cramers_v", "", lambda: pd.DataFrame(cramers_v(idata, model=model).to_pandas())
        )
    if (record["codes"] < 0).any() and record.attrs["rows_are_alike"]:
        yield Result("imputed", "", partial(most_probable_answers, idata, model))


def _profile_results(draws: ClassDraws) -> Iterator[Result]:
    classes = relabelled(draws, MIN_SIZE)
    count = classes.sizes.shape[1]
    profiles = cache(partial(profiles_of, classes, np.arange(len(draws.variables)), 0.95))
    sentences = [
        "Each panel is a latent class, with its share of the population. A bar is its probability "
        "of an answer, with a 95% interval. What sets it apart are the bars that end far from the "
        "black ticks, which are for all subjects. Of many variables, those are shown on which the "
        "classes differ most."
    ]
    if count > MOST_CLASSES:
        sentences.append(f"These are the {MOST_CLASSES} largest of {count} classes.")
    caption = " ".join(sentences + classes.stability.problems)
    yield Result("Classes", caption, plot=lambda: draw_profiles(telling_answers(profiles())))
    yield Result("class_sizes", "", lambda: profiles().drop_dims(CATEGORY).to_dataframe())
    if draws.categories.size * count <= MOST_ROWS:
        columns = ["mean", "lower", "upper", "overall", "is_stable"]
        yield Result(
            "class_profiles", "", lambda: profiles()[columns].to_dataframe([CLASS, CATEGORY])
        )
    record = draws.record
    if record.attrs["rows_are_alike"] and record.sizes[ROW] <= MOST_ROWS:
        yield Result(
            "class_membership",
            "",
            lambda: membership_of(classes, record["codes"].values).set_axis(record.indexes[ROW]),
        )
