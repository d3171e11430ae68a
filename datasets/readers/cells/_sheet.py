"""Named columns from a file of any format, which become labels or numbers on request."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .._account import counted, some
from .._reading import Column, Reading
from ._distinct import distinct_cells
from ._spelling import (
    as_number,
    case_twins,
    decimal_mark,
    is_number,
    is_value,
    plain_numbers,
    tidy,
    whole_numbers_alike,
)
from ._suspects import doubt_codes, says_total

VALUE_CODES = "value_codes"  # in a frame's attrs: by column, the number behind each value label
_YES_OR_NO = {"yes": "1", "no": "0", "y": "1", "n": "0"}
_UNNAMED = r"column1|Unnamed: 0|\.\.\.1|_"


def find_columns(source: str, columns: Iterable[Any], names: Iterable[Column]) -> list[str]:
    """Find columns by name, in any letter case, or else by position.

    A number counts from 0, as Python does, and a digit typed as text from 1, as a shell's tools do.
    """
    columns = list(columns)
    found = []
    for name in names:
        alike = [x for x in columns if x == name]
        if not alike:
            folded = str(name).strip().casefold()
            alike = [x for x in columns if str(x).casefold() == folded]
        if not alike and isinstance(name, Integral) and -len(columns) <= name < len(columns):
            alike = [columns[name]]
        elif not alike and isinstance(name, str) and name.isdecimal():
            alike = columns[int(name) - 1 : int(name)]
        if len(alike) != 1:
            raise ValueError(f"{source} has no column {name!r}. It has {some(columns, 30)}.")
        found += alike
    return found


@dataclass
class Sheet:
    """A table whose index is the line of each row in its file."""

    cells: pd.DataFrame
    reading: Reading
    has_header: bool
    delimiter: str | None  # None if the format has types of its own, and so is not all text
    value_codes: Mapping[str, Mapping[str, float]]

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, *names: Column | None) -> list[str]:
        """The columns with these names or positions. None finds nothing."""
        return find_columns(self.reading.name, self.names, [x for x in names if x is not None])

    def sample(self, name: str, most: int = 1000) -> list[str]:
        """A column's first cells as text, from which to judge what it is."""
        if self.delimiter is not None:
            return self._text(name)[:most].to_pylist()
        return list(map(tidy, self.cells[name].iloc[:most].tolist()))

    def _text(self, name: str) -> pa.ChunkedArray:
        """A column of a text file, which is tidy already."""
        return self.cells[name].array.__arrow_array__()

    def holds_values(self, name: str) -> bool:
        """Whether a column is meant to hold numbers, though a slip may be among them."""
        cells = [cell for cell in self.sample(name) if cell]
        are_answers = {cell.lower() for cell in cells if not is_value(cell)} <= set(_YES_OR_NO)
        are_mostly_values = 2 * sum(map(is_value, cells)) >= len(cells)
        return are_answers or name in self.value_codes or are_mostly_values

    def counts_rows(self, name: str) -> bool:
        """Whether a column runs 0, 1, 2, ... or 1, 2, 3, ..."""
        cells = self.sample(name)
        return any(cells == [str(k + start) for k in range(len(cells))] for start in (0, 1))

    def row_numbers(self) -> list[str]:
        """The first column, if it is the unnamed index of whole numbers that pandas and R write."""
        first = self.names[0]
        cells = self.sample(first)
        is_unnamed = self.has_header and re.fullmatch(_UNNAMED, first)
        are_numbers = all(cell.isdecimal() for cell in cells) and len(set(cells)) == len(cells)
        is_renamed = first in ("X", "index") and self.counts_rows(first)
        return [first] if (is_unnamed and are_numbers) or is_renamed else []

    def distinct(self, name: str) -> tuple[np.ndarray, list[str]]:
        """Each row's position among a column's distinct cells, and those cells as text."""
        if self.delimiter is not None:
            return distinct_cells(self._text(name))
        codes, distinct = pd.factorize(self.cells[name], use_na_sentinel=False)
        return codes, list(map(tidy, distinct.tolist()))

    def labels(self, name: str, may_be_empty: bool = False) -> pd.Categorical:
        """A column as text, with its levels as they first appear, or ordered as it declares."""
        codes, cells = self.distinct(name)
        if "" in cells and not may_be_empty:
            line = self.cells.index[np.argmax(codes == cells.index(""))]
            raise ValueError(f"{self.reading.name}, line {line}, has no {name!r}.")
        cells = whole_numbers_alike(cells)
        if twins := case_twins(cells):
            raise ValueError(
                f"In {self.reading.name}, the column {name!r} has both {twins[0]!r} and "
                f"{twins[1]!r}, which differ only in letter case. Spell them alike, or further "
                "apart."
            )
        levels = list(dict.fromkeys(cells))
        dtype = self.cells[name].dtype
        declared = [tidy(x) for x in getattr(dtype, "categories", [])]
        # R gives a factor its levels alphabetically unless it is told otherwise.
        is_declared = bool(declared) and (
            dtype.ordered or declared not in (sorted(declared), sorted(declared, key=str.casefold))
        )
        if is_declared:
            places = {level: place for place, level in enumerate(declared)}
            levels.sort(key=lambda level: places.get(level, len(places)))
        index = pd.Index(levels, dtype=object)
        if levels != cells:
            codes = index.get_indexer(cells)[codes]
        return pd.Categorical.from_codes(codes, index, ordered=is_declared, validate=False)

    def decimal(self, names: Sequence[str]) -> str:
        """The decimal mark that was given, or that these columns show."""
        if self.reading.decimal or self.delimiter is None:
            return self.reading.decimal or "."
        columns = (self.distinct(name)[1] for name in names)
        mark = decimal_mark(self.reading.name, columns, self.delimiter)
        if mark == ",":
            self.reading.account.say("Decimals are set off by a comma.")
        return mark

    def written_numbers(self, names: Sequence[str]) -> np.ndarray:
        """Columns as a matrix of floats, or an error that names a line with something else."""
        values = self._plain_numbers(names)
        if values is not None:
            return values
        decimal = self.decimal(names)
        return np.column_stack([self._spelled_numbers(name, decimal) for name in names])

    def numbers(self, names: Sequence[str], place: str | None = None) -> np.ndarray:
        """The same without the declared missing codes. A doubt about others names the `place`."""
        values = self.written_numbers(names)
        hidden = 0
        for column, name in zip(values.T, names, strict=True):
            hidden += hide_codes(column, self.reading.missing_codes(name))
        if hidden:
            self.reading.account.say(f"`missing` makes {counted(hidden, 'value')} missing.")
        place = place or f"In {self.reading.name}, the column {names[0]!r}"
        doubt_codes(self.reading.account, place, values)
        return values

    def _plain_numbers(self, names: Sequence[str]) -> np.ndarray | None:
        """The quick way, for text in which no mark can be in doubt."""
        if self.delimiter in (None, ";") or self.reading.decimal == ",":
            return None
        chunks = [chunk for name in names for chunk in self._text(name).chunks]
        values = plain_numbers(pa.chunked_array(chunks))
        return None if values is None else values.reshape(len(names), -1).T

    def _spelled_numbers(self, name: str, decimal: str) -> np.ndarray:
        column = self.cells[name]
        if column.dtype.kind in "biuf":
            return column.to_numpy(float, na_value=np.nan)
        codes, cells = self.distinct(name)
        known = dict(self.value_codes.get(name, {}))
        known |= {tidy(x): np.nan for x in self.reading.missing_codes(name) if isinstance(x, str)}
        spelled = cells
        if not any(map(is_number, cells)):
            spelled = [_YES_OR_NO.get(cell.lower(), cell) for cell in cells]
        numbers = [
            known.get(cell, as_number(own, decimal))
            for cell, own in zip(cells, spelled, strict=True)
        ]
        if None in numbers:
            odd = numbers.index(None)
            raise ValueError(
                f"{self.reading.name}, line {column.index[np.argmax(codes == odd)]}, has "
                f"{cells[odd]!r} in the column {name!r}, which must hold numbers. If that marks a "
                "missing value, give it as `missing`."
            )
        return np.array(numbers, float)[codes]

    def drop_named_total(self, name: str) -> None:
        """Leave out the last row if this column calls it a total."""
        if says_total(tidy(self.cells[name].iloc[-1])):
            self.reading.account.doubt(
                f"{self.reading.name} ends in a row of totals, which is left out. If that row is "
                "data, move it up."
            )
            self.cells = self.cells.iloc[:-1]

    def refuse_repeats(self, keys: np.ndarray, names: Sequence[str], what: str, cure: str) -> None:
        """Refuse rows that share a key, which the columns `names` spell out."""
        is_repeat = pd.Series(keys).duplicated().to_numpy()
        if is_repeat.any():
            first, second = np.flatnonzero(keys == keys[is_repeat.argmax()])[:2]
            spelled = ", ".join(tidy(self.cells[name].iloc[first]) for name in names)
            lines = self.cells.index
            raise ValueError(
                f"{self.reading.name} has the {what} {spelled} on lines {lines[first]} and "
                f"{lines[second]}, and {counted(is_repeat.sum(), 'such repeat')} in all. {cure}"
            )


def hide_codes(values: np.ndarray, codes: Sequence[Any]) -> int:
    """Put NaN in place of these codes, and count them."""
    numbers = [as_number(tidy(code), ".") for code in codes]
    if not numbers:
        return 0
    is_code = np.isin(values, [x for x in numbers if x is not None])
    values[is_code] = np.nan
    return int(is_code.sum())


def node_labels(sheet: Sheet, name: str) -> list[str]:
    """A column with a label for each node, which has no repeats and ends in no row of sums."""
    labels = sheet.labels(name)
    sheet.refuse_repeats(labels.codes, [name], "node", "Keep one row for each.")
    if says_total(labels[-1]):
        raise ValueError(
            f"{sheet.reading.name}, line {sheet.cells.index[-1]}, looks like a row of sums: "
            f"{labels[-1]!r}. Delete it, or if it is a node, move it up."
        )
    return list(labels)
