"""Giving each column of a table its type: numbers if it holds them, and otherwise text."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._account import counted
from ._sheet import Sheet, hide_codes
from ._spelling import are_country_codes, as_number, case_twins, is_missing, is_number, tidy
from ._suspects import doubt_codes, doubt_twins, says_total

_PLACES = r"countr|nation|iso|continent|region|geo|origin|dest|partner|reporter|^cc$|^code$"
# With this many two-letter codes, a column may be of countries whatever it is called.
_MANY_CODES = 8


def typed_columns(sheet: Sheet, labels: Sequence[str]) -> pd.DataFrame:
    """The table with typed columns. The `labels` stay text, with nothing missing."""
    decimal = sheet.decimal([name for name in sheet.names if name not in labels])
    columns = {}
    for name, column in sheet.cells.items():
        if name in labels:
            values = np.array(sheet.labels(name), object)
        elif sheet.delimiter is not None or pd.api.types.infer_dtype(column) == "string":
            values = _from_text(sheet, name, decimal)
        else:
            columns[name] = _without_codes(sheet, name, column)
            continue
        column = pd.Series(values, column.index, dtype=values.dtype)
        columns[name] = column if values.dtype == object else _without_codes(sheet, name, column)
    return pd.DataFrame(columns, sheet.cells.index)


def _without_codes(sheet: Sheet, name: str, column: pd.Series) -> pd.Series:
    """A typed column with NaN for the codes that the user declared missing."""
    reading = sheet.reading
    codes = reading.missing_codes(name)
    before = column.count()
    if isinstance(column.dtype, pd.CategoricalDtype):
        numbers = sheet.value_codes.get(name, {})
        words = set(map(tidy, codes))
        hidden = [x for x in column.cat.categories if words & {tidy(x), tidy(numbers.get(x))}]
        column = column.cat.remove_categories(hidden)
    elif column.dtype.kind in "iuf":
        values = column.to_numpy(float, na_value=np.nan, copy=True)
        if hide_codes(values, codes):
            column = pd.Series(values, column.index)
        doubt_codes(reading.account, f"In {reading.name}, the column {name!r}", values, name)
    if column.count() < before:
        hidden_values = counted(before - column.count(), "value")
        reading.account.say(f"`missing` makes {hidden_values} of {name!r} missing.")
    return column


def _from_text(sheet: Sheet, name: str, decimal: str) -> np.ndarray:
    """The column as numbers if every cell is one, and otherwise as text. 007 is text."""
    reading = sheet.reading
    place = f"In {reading.name}, the column {name!r}"
    codes, written = sheet.distinct(name)
    declared = set(map(tidy, reading.missing_codes(name)))
    cells = ["" if cell in declared else cell for cell in written]
    if hidden := np.count_nonzero((np.array(cells, object) != np.array(written, object))[codes]):
        reading.account.say(f"`missing` makes {counted(hidden, 'value')} of {name!r} missing.")
    numbers = [as_number(cell, decimal) for cell in cells]
    if None not in numbers and not any(re.fullmatch(r"0\d+", cell) for cell in cells):
        values = np.array(numbers, float)[codes]
        is_whole = (np.abs(values) < 2**53).all() and (values % 1 == 0).all()
        return values.astype(np.int64) if is_whole else values

    are_words = np.array([number is None for number in numbers])
    words = np.count_nonzero(are_words[codes])
    is_slip = words == 1 and len(codes) > 4 and not says_total(cells[codes[-1]])
    has_numbers = any(map(is_number, cells))
    if "." in cells and not has_numbers:
        reading.account.doubt(
            f"{place} has '.', read as a label. If it marks a missing value, give `missing='.'`."
        )
    if has_numbers and (is_slip or 0 < words < len(codes) / 10) and are_words.mean() < 1 / 3:
        reading.account.doubt(
            f"{place} is mostly numbers, but is read as text because of "
            f"{cells[are_words.argmax()]!r}. If that marks a missing value, give it as `missing`."
        )
    kept = [None if is_missing(cell) else cell for cell in cells]
    if "NA" in cells and are_country_codes(cells):
        if re.search(_PLACES, name.casefold()):
            kept[cells.index("NA")] = "NA"
            reading.account.doubt(f"{place} has NA, read as a place. If not, give `missing='NA'`.")
        elif len(cells) >= _MANY_CODES:
            reading.account.doubt(
                f"{place} has NA, read as missing. If it is a code, give `labels={name!r}`."
            )
    if twins := case_twins(filter(None, kept)):
        reading.account.doubt(
            f"{place} has both {twins[0]!r} and {twins[1]!r}, which differ only in letter case. "
            "They are read as different."
        )
    doubt_twins(reading.account, place, filter(None, kept))
    return np.array(kept, object)[codes]
