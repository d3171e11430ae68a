"""Numbers, truth values, missing values and labels, as people spell them."""

import logging
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

_log = logging.getLogger("pymc_multiway")

# The second set can be an answer, so it is missing only among numbers.
_MISSING = {"", "na", "n/a", "nan", "#n/a", "null", "<na>", "n.a.", "\\n", "?"}
_NO_NUMBER = _MISSING | {".", "..", "-", "--", "\u2013", "\u2014", "none", "missing", "nd"}
_TRUTH = {"true": 1.0, "false": 0.0}
_GROUPING = "[ '\u00a0\u202f\u2019]"


def _number(decimal: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark, whose thousands may be set off."""
    groups = f"(?:{_GROUPING}|[{'.' if decimal == ',' else ','}])"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{groups}\d{{3}})+)"
    return re.compile(
        rf"[-+\u2212]?(?:(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?|[Ii]nf)"
    )


_NUMBER = {decimal: _number(decimal) for decimal in ".,"}


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def is_value(cell: str) -> bool:
    """Whether the cell can stand among numbers: a number, a truth value or a missing value."""
    return is_number(cell) or cell.lower() in _NO_NUMBER or cell.lower() in _TRUTH


def decimal_mark(name: str, columns: Iterable[Iterable[str]], delimiter: str) -> str:
    """Find a file's decimal mark from the distinct cells of each of its columns.

    If the cells could be read with either mark, it asks for one and does not guess.
    """
    only: dict[str, str] = {}  # for each mark, a cell that no other mark can read
    either: list[str] = []  # cells such as 1,234 that both marks can read
    for cells in columns:
        if all(map(is_value, cells)):
            for cell in (x for x in cells if "." in x or "," in x):
                fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
                if len(fits) == 1:
                    only[fits[0]] = cell
                elif len(fits) == 2:
                    either.append(cell)
    if len(only) == 2:
        raise ValueError(
            f"{name} writes decimals both as {only['.']} and as {only[',']}. Use one mark."
        )
    unclear = [cell for cell in either if "," in cell or delimiter == ";"]
    if not only and unclear:
        raise ValueError(
            f"{name} has {unclear[0]}, in which the mark may set off decimals or thousands. "
            "Give `decimal` as '.' or ','."
        )
    return next(iter(only), ".")


def _as_number(cell: str, decimal: str) -> float | None:
    """The cell's value, which is NaN if it is missing and None if it is a word."""
    if cell.lower() in _NO_NUMBER or cell.lower() in _TRUTH:
        return _TRUTH.get(cell.lower(), np.nan)
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    plain = re.sub(_GROUPING, "", cell).replace("." if decimal == "," else ",", "")
    return float(plain.replace(",", ".").replace("\u2212", "-"))


def typed(name: str, column: pd.Series, decimal: str, is_label: bool = False) -> pd.Series:
    """The column as numbers if every cell is one, and otherwise as text.

    A label such as NA or 007 is kept as it is written. Messages call the column `name`.
    """
    codes, distinct = pd.factorize(column)
    cells = distinct.tolist()
    numbers = [_as_number(cell, decimal) for cell in cells]
    is_coded = any(re.fullmatch(r"0\d+", cell) for cell in cells)
    if not is_label and not is_coded and None not in numbers:
        values = np.array(numbers, float)[codes]
        is_whole = (
            np.isfinite(values).all()
            and (values % 1 == 0).all()
            and np.abs(values).max(initial=0) < 2**53
        )
        return pd.Series(values.astype(np.int64) if is_whole else values, column.index)

    words = [cell for cell, number in zip(cells, numbers, strict=True) if number is None]
    if not is_label and words and column.isin(words).mean() < 0.1 and len(words) < len(cells) / 3:
        _log.warning("%s is mostly numbers, but is read as text because of %r.", name, words[0])
    present = {cell for cell in cells if cell.lower() not in _MISSING}
    # Among two-letter codes, NA is Namibia and not a missing value.
    are_codes = all(re.fullmatch("[A-Z]{2}", cell) for cell in present)
    kept = [
        cell if cell and (is_label or cell in present or (cell == "NA" and are_codes)) else None
        for cell in cells
    ]
    texts = pd.Series([x for x in kept if x], dtype=object)
    twins = texts[texts.str.casefold().duplicated(keep=False)]
    if len(twins):
        one, other = twins.sort_values(key=lambda x: x.str.casefold()).iloc[:2]
        message = f"{name} has both {one!r} and {other!r}, which differ only in letter case."
        if is_label:
            raise ValueError(f"{message} Spell them alike, or further apart.")
        _log.warning("%s They are read as different.", message)
    return pd.Series(np.array(kept, object)[codes], column.index, dtype=object)


def natural_order(labels: Iterable[str]) -> pd.Index:
    """The distinct labels, sorted so that node2 comes before node10."""

    def key(label: str) -> tuple[list, str]:
        # The pieces are text and digits in turn.
        pieces = re.split(r"(\d+)", label)
        return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)], label

    return pd.Index(sorted(set(labels), key=key), dtype=object)
