"""Telling a table of frequencies from one with a row for each subject."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from ._account import Account

_COUNT_NAMES = r"(?i)freq(uency|uencies|s)?|counts?|n|n_?obs|number|num|cases|total|weights?|wt"
# A column of answers has few values, so one with this many beside a full crossing counts rows.
_MANY_VALUES = 6


def likely_counts(frame: pd.DataFrame) -> tuple[Any, bool] | None:
    """A column that may hold how many subjects each row stands for, and whether it surely does.

    It surely does if it has such a name, and the other columns list most of their combinations,
    each once.
    """
    for position in reversed(range(frame.shape[1]) if frame.shape[1] > 2 else []):
        name = frame.columns[position]
        column = frame.iloc[:, position]
        is_named = re.fullmatch(_COUNT_NAMES, str(name)) is not None
        is_outermost = position in (0, frame.shape[1] - 1)
        if not (is_named or is_outermost) or not are_counts(column):
            continue
        others = frame.drop(columns=name)
        try:
            are_distinct = not others.duplicated().any()
        except TypeError:
            return None
        cells = math.prod(int(size) for size in others.nunique())
        is_crossing = are_distinct and 2 * len(frame) >= cells
        if is_named and (are_distinct or name == "Freq"):
            return name, is_crossing
        if is_crossing and (column.nunique() >= _MANY_VALUES or column.max() > 2 * len(frame)):
            return name, False
    return None


def are_counts(column: pd.Series) -> bool:
    """Whether a column has only whole numbers from 0."""
    if column.dtype.kind not in "iuf":
        return False
    values = column.to_numpy(float, na_value=np.nan)
    return bool(np.isfinite(values).all() and (values >= 0).all() and (values % 1 == 0).all())


def note_counts(account: Account, frame: pd.DataFrame) -> None:
    """Say so if a table surely holds frequencies, since dropping that column would lose them."""
    found = likely_counts(frame)
    if found is not None and found[1]:
        account.say(
            f"Each combination is listed once, so {found[0]!r} looks like the counts of "
            f"{int(frame[found[0]].sum()):,} subjects."
        )
