"""Cells that may not mean what they say: missing codes, slips in labels, and totals."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._account import Account
from ._spelling import near_twins

_LOW_CODES = (-9, -8, -7, -66, -77, -88, -97, -98, -99, -888, -998, -999, -9999, -99999)
_HIGH_CODES = (9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999, 99999, 999999)
_LONG_CODES = (9999998, 9999999, 99999999, 999999999)
_SIENA_CODES = (9, 10, 11)
_TOTALS = ("total", "totals", "grand total", "sum")


def likely_codes(values: np.ndarray) -> list[int]:
    """The usual codes for a missing value that lie far outside all the other values."""
    lowest = np.fmin.reduce(values, axis=None, initial=np.inf)
    highest = np.fmax.reduce(values, axis=None, initial=-np.inf)
    if lowest not in _LOW_CODES and highest not in (*_HIGH_CODES, *_LONG_CODES, *_SIENA_CODES):
        return []
    distinct = pd.unique(values[np.isfinite(values)])
    is_code = np.isin(distinct, _LOW_CODES + _HIGH_CODES + _LONG_CODES)
    if set(distinct) - set(_SIENA_CODES) == {0, 1}:
        return sorted(int(x) for x in distinct if x > 1)
    others = distinct[~is_code]
    if len(others) < 2:
        return []
    spread = np.ptp(others)
    is_below = (distinct < others.min() - spread) | ((distinct < 0) & (others.min() >= 0))
    is_above = distinct > others.max() + 0.75 * spread
    return sorted(map(int, distinct[is_code & (is_below | is_above)]))


def doubt_codes(
    account: Account, place: str, values: np.ndarray, column: str | None = None
) -> None:
    """Warn of values that look like codes for a missing one, perhaps in one `column` of many."""
    codes = likely_codes(values)
    if codes:
        siena = " In RSiena's files, 10 and 11 mark ties that are fixed by design."
        # In another column, the same number may be data.
        cure = codes if column is None else {column: codes}
        account.doubt(
            f"{place} has {', '.join(map(str, codes))}, far from its other values and read as "
            f"data.{siena * bool({10, 11} & set(codes))} To leave them out, give `missing={cure}`."
        )


def doubt_twins(account: Account, place: str, labels: Iterable[str]) -> None:
    """Warn of two labels that are probably one, spelled in two ways."""
    if twins := near_twins(labels):
        account.doubt(f"{place} has both {twins[0]!r} and {twins[1]!r}, read as different.")


def says_total(label: Any) -> bool:
    return isinstance(label, str) and label.casefold().rstrip(":") in _TOTALS


def _says_mean(label: Any) -> bool:
    return isinstance(label, str) and label.casefold().rstrip(":") in ("mean", "average", "avg")


def without_total_column(account: Account, source: str, names: list[str]) -> list[str]:
    """The names of a matrix's columns, without a last one that is called a total."""
    if _says_mean(names[-1]):
        account.doubt(f"{source} ends in the column {names[-1]!r}. Delete it if it is no data.")
    if not says_total(names[-1]):
        return names
    account.doubt(f"{source} ends in the column {names[-1]!r}, left out. If it is data, rename it.")
    return names[:-1]


def without_totals(account: Account, source: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame without a last row that is called a total, or holds the sums of the others."""
    if len(frame) < 3:
        return frame
    last = frame.iloc[-1]
    named = [k for k, cell in enumerate(last) if says_total(cell)]
    above = frame.iloc[:-1]
    if any(above.iloc[:, k].isin([last.iloc[k]]).any() for k in named):
        account.doubt(
            f"{source} has several rows called {last.iloc[named[0]]!r}, which are read as data. "
            "Delete them if they sum the others."
        )
        return frame
    if any(_says_mean(x) and not above.iloc[:, k].isin([x]).any() for k, x in enumerate(last)):
        account.doubt(f"{source} seems to end in a row of means. Delete it if it is no data.")
    if not (named or says_total(frame.index[-1]) or _ends_in_sums(frame)):
        return frame
    account.doubt(
        f"{source} ends in a row of totals, which is left out. If that row is data, move it up."
    )
    return above


def _ends_in_sums(frame: pd.DataFrame) -> bool:
    """Whether every number in the last row is its column's sum, and that can be no accident."""
    numbers = frame.select_dtypes("number").astype(float)
    has_blank = frame.iloc[-1].isna().any()
    numbers = numbers.loc[:, numbers.iloc[-1].notna().to_numpy()]
    above = numbers.iloc[:-1]
    are_sums = np.isclose(above.sum(), numbers.iloc[-1], rtol=1e-4)
    telling = ((above.fillna(0) != 0).sum() >= 3).sum()
    return bool(are_sums.all() and telling >= (1 if has_blank else 2))
