"""Telling a table of frequencies from one with a row for each subject."""

import math
import re
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ._account import Account

_SURE_NAMES = r"(?i)_?(freq(uency|uencies|s)?|counts?)_?"
_POSSIBLE_NAMES = r"(?i)n|n_?obs|num(ber)?|cases|size|total|weights?|wt"
# A column of answers has few values, so one with this many beside a full crossing counts rows.
_MANY_VALUES = 6


class Counts(NamedTuple):
    column: Any
    belief: Literal["sure", "likely", "possible"]


def likely_counts(frame: pd.DataFrame) -> Counts | None:
    """A column that may hold how many subjects each row stands for.

    It surely does if it has such a name, and the other columns list most of their combinations,
    each once.
    """
    width = frame.shape[1]
    found = []
    for position, name in enumerate(frame.columns if width > 2 else []):
        is_named = re.fullmatch(_SURE_NAMES, str(name)) is not None
        may_be_named = re.fullmatch(_POSSIBLE_NAMES, str(name)) is not None
        if is_named or may_be_named or position in (0, width - 1):
            found.append(_judged(frame, name, is_named, may_be_named))
    order = ["sure", "likely", "possible"]
    return min(filter(None, found), key=lambda x: order.index(x.belief), default=None)


def _judged(frame: pd.DataFrame, name: Any, is_named: bool, may_be_named: bool) -> Counts | None:
    column = frame[name]
    are_whole = are_counts(column)
    # A slip among the counts must not turn them into a variable.
    if not are_whole and not (is_named and _are_mostly_numbers(column)):
        return None
    others = frame.drop(columns=[name])
    try:
        # A few columns often show that the combinations are far too many for the rows.
        cells = math.prod(map(int, others.iloc[:, :30].nunique()))
        is_full = 2 * len(frame) >= cells
        are_distinct = (is_full or is_named or may_be_named) and not others.duplicated().any()
    except TypeError:
        return None
    is_crossing = is_full and are_distinct
    is_spread = are_whole and (column.nunique() >= _MANY_VALUES or column.max() > 2 * len(frame))
    if is_crossing and are_whole and (is_named or (may_be_named and is_spread)):
        return Counts(name, "sure")
    if (is_named and (are_distinct or is_spread)) or (is_crossing and is_spread):
        return Counts(name, "likely")
    return Counts(name, "possible") if is_named or (may_be_named and are_distinct) else None


def _are_mostly_numbers(column: pd.Series) -> bool:
    return bool(pd.to_numeric(column.astype(str), errors="coerce").notna().mean() > 0.5)


def are_counts(column: pd.Series) -> bool:
    """Whether a column has only whole numbers from 0."""
    if column.dtype.kind not in "iuf":
        return False
    values = column.to_numpy(float, na_value=np.nan)
    return bool(np.isfinite(values).all() and (values >= 0).all() and (values % 1 == 0).all())


def column_of_counts(frame: pd.DataFrame, account: Account) -> Any:
    """The column that surely holds counts, or None. If one is merely likely to, it asks."""
    found = likely_counts(frame)
    if found is None:
        return None
    question = f"{found.column!r} may hold how many subjects each row stands for."
    cure = f"Give `counts={found.column!r}` if so, or `counts=False` if each row is one subject."
    if found.belief == "likely":
        raise ValueError(f"{question} {cure}")
    if found.belief == "possible":
        account.doubt(f"Each row is read as one subject, but {question} {cure}")
        return None
    account.say(f"{found.column!r} is taken for counts; `counts=False` makes each row one subject.")
    return found.column


def note_counts(account: Account, frame: pd.DataFrame) -> None:
    """Say so if a table surely holds frequencies, since dropping that column would lose them."""
    found = likely_counts(frame)
    if found is not None and found.belief == "sure":
        account.say(
            f"Each combination is listed once, so {found.column!r} looks like the counts of "
            f"{int(frame[found.column].sum()):,} subjects."
        )
