"""What an outcome gives the report: its description, its tables and its plots."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr


class Description(NamedTuple):
    """What was fitted, in words."""

    model: str = ""


class Result(NamedTuple):
    """A table, whose name is that of its file, or else a plot, whose name is its title.

    The report shows those that have a caption.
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
