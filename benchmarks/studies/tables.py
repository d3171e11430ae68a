"""Estimates with their Monte Carlo errors as text, and tables of them beside the papers' values."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def with_error(value: float, error: float) -> str:
    """A value and its error, rounded to the error's first digit, or second if that is a 1."""
    if math.isnan(value):
        return ""
    if not error > 1e-9 * abs(value):
        return number(value)
    places = max(-math.floor(math.log10(error / 2)), 0)
    # Adding 0 turns -0.0 into 0.0.
    return f"{round(value, places) + 0:,.{places}f} ± {error:,.{places}f}"


def mean(values: pd.Series) -> str:
    return with_error(values.astype(float).mean(), values.astype(float).sem())


def share(events: pd.Series) -> str:
    """The share of events, with Agresti and Coull's error, which is not 0 when all agree."""
    count = len(events) + 4
    middle = (events.sum() + 2) / count
    return with_error(events.mean(), math.sqrt(middle * (1 - middle) / count))


def ratio(top: pd.Series, bottom: pd.Series, *, less: float = 0, times: float = 1) -> str:
    """The ratio of paired values' means, with its error by the delta method.

    It is shown as `times * (ratio - less)`, so that it can be a gain in percent.
    """
    value = top.mean() / bottom.mean()
    error = (top - value * bottom).sem() / bottom.mean()
    return with_error(times * (value - less), abs(times) * error)


def geometric_mean(values: pd.Series) -> str:
    logs = np.log(values)
    return with_error(math.exp(logs.mean()), math.exp(logs.mean()) * logs.sem())


def means(results: pd.DataFrame, names: Iterable[str]) -> dict[str, str]:
    return {name: mean(results[name]) for name in names}


def by(
    results: pd.DataFrame, setting: str, cells: Callable[[pd.DataFrame], Mapping[Any, str]]
) -> pd.DataFrame:
    """A table with a column for each value of a setting, which `cells` fills from its results."""
    columns = {value: cells(group) for value, group in results.groupby(setting, sort=False)}
    return pd.DataFrame(columns).rename_axis(columns=setting)


def beside(
    table: pd.DataFrame, paper: Mapping[Any, Sequence[Any]], columns: Iterable[Any] | None = None
) -> pd.DataFrame:
    """Add the paper's values for some rows; they follow `columns`, by default the table's own."""
    table = table.copy()
    columns = list(table.columns if columns is None else columns)
    for row, values in paper.items():
        for column, value in zip(columns, values, strict=True):
            if value is not None and column in table:
                table.loc[row, column] += f" (**{value}**)"
    return table


def listing(rows: Mapping[str, tuple[str, Any]]) -> pd.DataFrame:
    """A two-column table, from our value and the paper's (or None) for each quantity."""
    cells = {name: (ours, "" if paper is None else paper) for name, (ours, paper) in rows.items()}
    return pd.DataFrame(cells, ["ours", "paper"]).T


def listed_means(results: pd.DataFrame, rows: Mapping[str, tuple[str, Any]]) -> pd.DataFrame:
    """A two-column table, from a column of the results and the paper's value for each quantity."""
    return listing({name: (mean(results[column]), paper) for name, (column, paper) in rows.items()})


def markdown(table: pd.DataFrame) -> str:
    corner = table.columns.name or table.index.name or ""
    rows = [[corner, *table.columns], *table.fillna("").itertuples()]
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])
