"""The report's part on a table of categories, and its tables."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
import pymc as pm
import xarray as xr

from ...models.inputs.dims import VARIABLE
from .._types import Fit
from ..fit import MOST_ROWS, Result
from ._cramers_v import cramers_v, strongest_pairs
from ._plots import plot_cramers_v
from ._prediction import most_probable_answers


def class_results(idata: Fit, model: pm.Model | None, record: xr.Dataset) -> Iterator[Result]:
    yield Result(
        "strongest_pairs",
        "The pairs of variables with the largest Cramer's V.",
        partial(strongest_pairs, idata, 20, model=model),
    )
    yield Result(
        "Associations", "The mean of Cramer's V.", plot=partial(plot_cramers_v, idata, model=model)
    )
    if record.sizes[VARIABLE] ** 2 <= MOST_ROWS:
        yield Result(
            "cramers_v", "", lambda: pd.DataFrame(cramers_v(idata, model=model).to_pandas())
        )
    if (record["codes"] < 0).any() and record.attrs["rows_are_alike"]:
        yield Result("imputed", "", partial(most_probable_answers, idata, model))
