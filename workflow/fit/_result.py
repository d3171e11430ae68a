"""What an outcome gives the report: its description, its tables and its plots."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr


class Description(NamedTuple):
    """What was fitted, as text that a fit can keep. `ModelText` writes it from the model's graph.

    Attributes
    ----------
    data
        Facts of the data, each as a heading and its value.
    model
        The model in words.
    equations
        One line each, with subscripts written as ``z_{ij}``.
    edits
        Each departure from the subject's own form, as a sentence and what the graph holds there.
    definitions
        By name, each variable's prior after a "~", or its formula after an "=".
    meanings
        By name, what a variable stands for.
    advice
        What to try if the predictive checks fail.
    """

    data: Sequence[Sequence[str]] = ()
    model: str = ""
    equations: Sequence[str] = ()
    edits: Sequence[Sequence[str]] = ()
    definitions: Mapping[str, str] = {}
    meanings: Mapping[str, str] = {}
    advice: str = ""


class Result(NamedTuple):
    """A table, whose name is that of its file, or else a plot, whose name is its title.

    The report shows those that have a caption. It rounds a table, and joins its columns `lower`
    and `upper` into one interval.
    """

    name: str
    caption: str
    table: Callable[[], pd.DataFrame] | None = None
    plot: Callable[[], Any] | None = None


def long_table(
    make: Callable[[], xr.DataArray | xr.Dataset], name: str = "value"
) -> Callable[[], pd.DataFrame]:
    """A `Result`'s table, with a row for each cell of what `make` gives."""

    def table() -> pd.DataFrame:
        data = make()
        dataset = data.to_dataset(name=name) if isinstance(data, xr.DataArray) else data
        return dataset.to_dataframe().dropna(how="all")

    return table
