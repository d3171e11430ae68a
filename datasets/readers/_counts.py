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
# If subjects would give this many pairs of equal rows, none at all has a chance below 1 in 1,000.
_MANY_MATCHES = 7


class Counts(NamedTuple):
    column: Any
    belief: Literal["sure", "likely", "possible"]


def likely_counts(frame: pd.DataFrame) -> Counts | None:
    """A column that may hold how many subjects each row stands for.

    It surely does if it has such a name, and no two rows agree in the other columns, though
    subjects would.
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
    is_crossing = are_distinct and (is_full or _expected_matches(others) >= _MANY_MATCHES)
    is_spread = are_whole and (column.nunique() >= _MANY_VALUES or column.max() > 2 * len(frame))
    if is_crossing and are_whole and (is_named or (may_be_named and is_spread)):
        return Counts(name, "sure")
    # Ratings in a factorial design, or an answer called "count", would have small values.
    is_large = are_whole and column.max() > max(2 * len(frame), 10)
    if (is_crossing and (is_named or is_large)) or (name == "Freq" and is_spread):
        return Counts(name, "likely")
    is_possible = is_named or (may_be_named and are_distinct) or (is_crossing and is_spread)
    return Counts(name, "possible") if is_possible else None


def _expected_matches(frame: pd.DataFrame) -> float:
    """How many pairs of rows would be equal, if the columns were independent."""
    shares = (column.value_counts(normalize=True, dropna=False) for _, column in frame.items())
    return math.comb(len(frame), 2) * math.prod(float((own**2).sum()) for own in shares)


def _are_mostly_numbers(column: pd.Series) -> bool:
    return bool(pd.to_numeric(column.astype(str), errors="coerce").notna().mean() > 0.5)


def are_counts(column: pd.Series) -> bool:
    """Whether a column has only whole numbers from 0."""
    if column.dtype.kind not in "iuf":
        return False
    values = column.to_numpy(float, na_value=np.nan)
    return bool(np.isfinite(values).all() and (values >= 0).all() and (values % 1 == 0).all())


def column_of_counts(frame: pd.DataFrame, account: Account) -> Any:
    """The column that surely holds counts, or None. One that may be a variable stays one."""
    found = likely_counts(frame)
    if found is None:
        return None
    question = (
        f"{found.column!r} may hold how many subjects each row stands for. Give "
        f"`counts={found.column!r}` if so, or `counts=False` if each row is one subject."
    )
    if found.belief == "likely":
        raise ValueError(question)
    if found.belief == "possible":
        account.doubt(f"Each row is read as one subject, but {question}")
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
