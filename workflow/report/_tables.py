"""The report's tables, as rounded text."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._rounding import rounded

_MOST_ROWS = 200
_ENDS = ["lower", "upper"]
# A 95% interval is about this many standard deviations wide.
_WIDTH = 4


class TextTable(NamedTuple):
    """`is_number` says of each column whether it holds numbers, and `omitted` counts rows."""

    columns: list[str]
    is_number: list[bool]
    rows: list[list[str]]
    omitted: int


class Variable(NamedTuple):
    """The rows of the summary that belong to one variable."""

    name: str
    meaning: str
    rows: list[dict[str, Any]]


def text_table(table: pd.DataFrame) -> TextTable:
    """Any result's table, with its labels as columns and with its interval in one."""
    shown = table[:_MOST_ROWS]
    has_labels = any(shown.index.names) or not isinstance(shown.index, pd.RangeIndex)
    labels = shown.index.to_frame(index=False) if has_labels else pd.DataFrame()
    columns = [
        ("" if name is None else str(name), False, list(map(str, values)))
        for name, (_, values) in zip(shown.index.names, labels.items(), strict=False)
    ]
    has_interval = set(_ENDS) <= set(shown.columns)
    spreads = (shown["upper"] - shown["lower"]) / _WIDTH if has_interval else None
    for name, values in shown.items():
        if spreads is None or name not in ("mean", "sd", *_ENDS):
            is_number = pd.api.types.is_numeric_dtype(values)
            columns.append((str(name), is_number, list(map(_cell, values))))
        elif name == "lower":
            cells = list(map(interval, shown["lower"], shown["upper"], spreads))
            columns.append(("95% interval", True, cells))
        elif name != "upper":
            cells = [rounded([x], spread)[0] for x, spread in zip(values, spreads, strict=True)]
            columns.append((str(name), True, cells))
    return TextTable(
        [name.replace("_", " ") for name, _, _ in columns],
        [is_number for _, is_number, _ in columns],
        [list(row) for row in zip(*(cells for _, _, cells in columns), strict=True)],
        len(table) - len(shown),
    )


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float | np.floating):
        return str(value)
    return f"{value:.3f}" if 1e-3 <= abs(float(value)) < 10 else f"{value:.4g}"


def interval(lower: float, upper: float, spread: float) -> str:
    ends = rounded([lower, upper], spread)
    return " to ".join(ends) if all(ends) else ""


def by_variable(
    summary: pd.DataFrame, names: list[str], meanings: Mapping[str, str]
) -> list[Variable]:
    """The verdict's table of parameters, grouped by these variables and in their order."""
    variables = {name: Variable(name, meanings.get(name, ""), []) for name in names}
    # One variable's name may begin with another's.
    longest_first = sorted(names, key=len, reverse=True)
    for label, row in zip(summary.index, summary.to_dict("records"), strict=True):
        name = next(x for x in longest_first if label == x or label.startswith(f"{x}["))
        # A long tail would make the standard deviation too coarse a guide.
        spread = np.fmin(row["sd"], (row["upper"] - row["lower"]) / _WIDTH) or row["sd"]
        mean, sd = rounded([row["mean"], row["sd"]], spread)
        texts = {"mean": mean, "sd": sd, "interval": interval(row["lower"], row["upper"], spread)}
        variables[name].rows.append(row | texts | {"label": label})
    return [variable for variable in variables.values() if variable.rows]
