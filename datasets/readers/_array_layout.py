"""Which columns of a table are an array's labels, and which its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from ._account import some
from ._reading import Column
from .cells import (
    Grid,
    Sheet,
    as_number,
    implied_order,
    is_number,
    is_value,
    says_total,
    without_total_column,
)


@dataclass
class ArrayColumns:
    keys: list[str]
    values: list[str]
    across: str | None = None  # in a wide table, the dimension whose levels are the columns
    levels: list[str] = field(default_factory=list)  # that dimension's

    @property
    def dims(self) -> list[str]:
        return self.keys if self.across is None else [*(self.keys or ["row"]), self.across]


def array_has_header(loaded: Any, named: Sequence[Column | None]) -> bool:
    """Whether the first row is a header. It is not if it has labels and numbers like the others."""
    is_by_name = any(isinstance(x, str) and not re.fullmatch(r"(column)?\d\d?", x) for x in named)
    if is_by_name or not isinstance(loaded, Grid):
        return True
    first = loaded.row(0)
    if not first[0] or not is_value(first[-1]):
        return True
    if all(map(is_value, first)):
        are_levels = all(cell.isdecimal() for cell in first) and len(set(first)) == len(first)
        return are_levels and _has_fractions(loaded.below(0))
    return first[0] not in loaded.below(0) and not _has_fractions(first[-1:])


def _has_fractions(cells: Sequence[str]) -> bool:
    numbers = (as_number(cell.replace(",", "."), ".") for cell in cells if is_number(cell))
    return any(number is not None and number % 1 > 0 for number in numbers)


def array_columns(
    sheet: Sheet, dims: Sequence[Column], value: Column | None, layout: str | None, has_values: bool
) -> ArrayColumns:
    """The columns that were named, and a guess at the others, which the account states."""
    say = sheet.reading.account.say
    keys = sheet.find(*dims)
    values = sheet.find(value)
    others = [name for name in sheet.names if name not in keys + values]
    numbering = [name for name in sheet.row_numbers() if name in others]
    if numbering and not sheet.counts_rows(numbering[0]) and _has_measurements_next(sheet):
        numbering = []  # They label the rows, as years do.
    if layout != "long" and has_values and not values:
        unsummed = others[:-1] if others and says_total(others[-1]) else others
        spread = _spread_columns(sheet, keys, unsummed, numbering, is_sure=layout == "wide")
        if spread:
            others = without_total_column(sheet.reading.account, sheet.reading.name, others)
            keys = keys or [name for name in others if name not in spread]
            keys = [name for name in keys if name not in numbering] or keys
            keys = keys if dims else _without_synonyms(sheet, keys, least=1)
            across, levels = _across(spread, keys)
            say(f"The table is wide: the columns {some(spread, 3)} are the levels of {across!r}.")
            if ignored := [name for name in sheet.names if name not in keys + spread]:
                say(f"It does not use {some(ignored, 12)}.")
            return ArrayColumns(keys, spread, across, levels)
    others = [name for name in others if name not in numbering]
    values = (values or others[-1:]) if has_values else []
    keys = keys or [name for name in others if name not in values]
    if len(keys) < 2 or (has_values and not values) or layout == "wide":
        raise ValueError(
            f"{sheet.reading.name} needs two or more columns of labels and one of values, or as a "
            "wide table two or more columns of values."
        )
    if values and value is None and not sheet.holds_values(values[0]):
        raise ValueError(
            f"{sheet.reading.name} ends in the column {values[0]!r}, which does not hold numbers. "
            "Name the column of values as `value`, and those of labels as `dims`."
        )
    if not dims:
        keys = _without_synonyms(sheet, keys, least=2)
        _check_keys(sheet, keys, values if value is None else [])
    worth = f", with its value in {values[0]!r}" if values else ""
    say(f"Each row is the cell that {some(keys, 12)} name{worth}.")
    if ignored := [name for name in sheet.names if name not in keys + values]:
        say(f"It does not use {some(ignored, 12)}.")
    return ArrayColumns(keys, values)


def _distinct_rows(sheet: Sheet, names: list[str]) -> int:
    return len(sheet.cells[names].drop_duplicates())


def _without_synonyms(sheet: Sheet, keys: list[str], least: int) -> list[str]:
    """The columns of labels, without one that only renames another, as a country's code does."""
    sizes = {name: len(sheet.distinct(name)[1]) for name in keys}
    kept = list(keys)
    for first, second in combinations(keys, 2):
        may_go = len(kept) > least and second in kept and sizes[first] == sizes[second] > 2
        # In a long table, labels that never repeat would agree whatever they meant.
        may_go = may_go and (least == 1 or sizes[first] < len(sheet.cells))
        if may_go and _distinct_rows(sheet, [first, second]) == sizes[first]:
            kept.remove(second)
            sheet.reading.account.say(f"{second!r} only renames the levels of {first!r}.")
    return kept


def _check_keys(sheet: Sheet, keys: list[str], guessed_values: list[str]) -> None:
    """Look for a column that is guessed to hold labels, but holds measurements."""
    for name in filter(sheet.holds_values, keys):
        cells = sheet.sample(name)
        is_measured = _has_fractions(cells) and len(set(cells)) > len(cells) / 2
        for last in guessed_values if is_measured else []:
            if len(set(sheet.sample(last))) <= len(cells) / 2:
                raise ValueError(
                    f"In {sheet.reading.name}, {name!r} looks more like the values than the last "
                    f"column, {last!r}, does. Name the one that holds them as `value`."
                )
        others = [x for x in keys if x != name]
        is_spare = len(others) > 1 and len(set(cells)) > 1
        if is_spare and _distinct_rows(sheet, others) == len(sheet.cells):
            sheet.reading.account.doubt(
                f"{name!r} is read as a dimension, though {some(others)} tell the rows apart. If "
                "it is a measurement, name the dimensions as `dims`."
            )


def _has_measurements_next(sheet: Sheet) -> bool:
    """Whether the second column has numbers that seldom repeat, as a long table's labels would."""
    cells = sheet.sample(sheet.names[1 % len(sheet.names)])
    return all(map(is_value, cells)) and len(set(cells)) > len(cells) / 2


def _spread_columns(
    sheet: Sheet, keys: list[str], others: list[str], numbering: list[str], is_sure: bool
) -> list[str]:
    """The columns of values if the table is wide, and otherwise none."""
    numeric: list[str] = []
    for name in reversed([x for x in others if x not in numbering]):
        if not sheet.holds_values(name):
            break
        numeric.insert(0, name)
    if len(numeric) < 2:
        return []

    def identify_rows(names: list[str]) -> bool:
        rows = list(zip(*map(sheet.sample, names), strict=True))
        return bool(names) and len(set(rows)) == len(rows)

    def leading(spread: list[str]) -> list[str]:
        return keys or [name for name in others if name not in spread]

    # Names such as 2001, 2002 or Jan, Feb are levels themselves.
    starts = range(min(len(numeric) - 1, 8)) if sheet.has_header else []
    for spread in (numeric[start:] for start in starts):
        are_levels = implied_order(spread) is not None
        if are_levels and (all(map(is_number, spread)) or identify_rows(leading(spread))):
            return spread
    if keys:
        return numeric if is_sure or len(keys) == 1 else []
    if not sheet.has_header and numeric == others and _is_bare_matrix(sheet):
        return numeric
    # Otherwise the labels end where they first tell the rows apart.
    for spread in (numeric[start:] for start in range(min(len(numeric) - 1, 8))):
        labels = [name for name in leading(spread) if name not in numbering]
        cells = sheet.sample(spread[0])
        is_measured = _has_fractions(cells) and len(set(cells)) > len(cells) / 2
        is_named_once = len(labels) == 1 and identify_rows(labels)
        if is_named_once or (is_measured and (not labels or identify_rows(labels))):
            return spread
        if is_sure and identify_rows(labels):
            return spread
    return numeric if is_sure else []


def _is_bare_matrix(sheet: Sheet) -> bool:
    """Whether the first column's numbers are distinct but in no order, unlike labels of rows."""
    numbers = [as_number(cell, ".") or 0 for cell in sheet.sample(sheet.names[0])]
    is_sorted = sorted(numbers) in (numbers, numbers[::-1])
    return len(set(numbers)) == len(numbers) and not is_sorted


def _across(names: list[str], keys: list[str]) -> tuple[str, list[str]]:
    """A name for the dimension that these columns span, and its levels: X2001 is the year 2001."""
    matches = [re.fullmatch(r"(\D*?)[_. ]?(\d+)", name) for name in names]
    stems = {match[1] if match else None for match in matches}
    levels = [match[2] for match in matches if match]
    if len(stems) > 1 or None in stems or len(set(levels)) < len(names):
        across, levels = "column", names
    elif all(re.fullmatch(r"(1[6-9]|2[01])\d\d", level) for level in levels):
        across = "year"
    else:
        stem = stems.pop()
        across = "column" if stem in ("", "X", "V") else str(stem)
    return f"{across}_level" if across in keys else across, levels
