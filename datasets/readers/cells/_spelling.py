"""Numbers, truth values, missing values and labels, as people spell them."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# The second set can be an answer, so it is missing only among numbers.
_MISSING = {"", "na", "n/a", "nan", "#n/a", "null", "<na>", "n.a.", "\\n", "?"}
_NO_NUMBER = _MISSING | {".", "..", "-", "--", "\u2013", "\u2014", "none", "missing", "nd"}
_TRUTH = {"true": 1.0, "false": 0.0}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_GROUPING = "[ '\u00a0\u202f\u2019]"


def _number(decimal: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark, whose thousands may be set off."""
    groups = f"(?:{_GROUPING}|[{'.' if decimal == ',' else ','}])"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{groups}\d{{3}})+)"
    return re.compile(
        rf"[-+\u2212]?(?:(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?|[Ii]nf)"
    )


_NUMBER = {decimal: _number(decimal) for decimal in ".,"}


def tidy(value: Any) -> str:
    """A cell as text. A spreadsheet's 7.0 is the 7 that was typed."""
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFC", _INVISIBLE.sub("", value))
        return value.strip()
    if pd.isna(value) is True:
        return ""
    is_whole = isinstance(value, float | np.floating) and value.is_integer()
    return str(int(value) if is_whole else value).removesuffix(" 00:00:00")


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or a word such as NA that is missing even among words."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return cell.isdecimal() or bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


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


def as_number(cell: str, decimal: str) -> float | None:
    """The cell's value, which is NaN if it is missing and None if it is a word."""
    if cell.lower() in _NO_NUMBER or cell.lower() in _TRUTH:
        return _TRUTH.get(cell.lower(), np.nan)
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    plain = re.sub(_GROUPING, "", cell).replace("." if decimal == "," else ",", "")
    return float(plain.replace(",", ".").replace("\u2212", "-"))


def plain_numbers(cells: pa.ChunkedArray) -> np.ndarray | None:
    """Many cells as floats at once, or None unless all are missing or written as 1234.5 is."""

    def converted(text: pa.ChunkedArray) -> pa.ChunkedArray:
        try:
            return text.cast(pa.float64())
        except pa.ArrowInvalid:
            is_absent = pc.is_in(pc.ascii_lower(text), pa.array(sorted(_NO_NUMBER), text.type))
            return pc.if_else(is_absent, None, text).cast(pa.float64())

    try:
        # A conversion that fails is slow, so a few cells are tried first.
        converted(cells[:100])
        return np.array(converted(cells).to_numpy())
    except pa.ArrowInvalid:
        return None


def whole_numbers_alike(labels: list[str]) -> list[str]:
    """The labels with 2.0 as 2 and 1e+05 as 100000, if all of them are whole numbers."""
    respelled = []
    if all(map(str.isdecimal, labels)):
        return labels
    for label in labels:
        if re.fullmatch(r"-?\d+\.0+|-?\d(\.\d+)?[eE]\+\d\d?", label):
            number = Decimal(label)
            if number != int(number):
                return labels
            label = str(int(number))
        elif not (re.fullmatch(r"-?\d+", label) or is_missing(label)):
            return labels
        respelled.append(label)
    return respelled


def are_country_codes(labels: Iterable[str]) -> bool:
    """Whether all labels have two capitals, so that NA among them may be Namibia."""
    return all(re.fullmatch("[A-Z]{2}", label) for label in labels if not is_missing(label))


def near_twins(labels: Iterable[str]) -> tuple[str, str] | None:
    """Two distinct labels that differ only in spaces, full stops or the width of their letters."""
    spellings: dict[str, str] = {}
    for label in labels:
        plain = label if label.isascii() else unicodedata.normalize("NFKC", label)
        plain = plain.rstrip(".,;").replace(" ", "")
        if plain and spellings.setdefault(plain, label) != label:
            return spellings[plain], label
    return None


def case_twins(labels: Iterable[str]) -> tuple[str, str] | None:
    """Two distinct labels that differ only in letter case, if there are any."""
    labels = list(labels)
    if len(set(map(str.casefold, labels))) == len(labels):
        return None
    spellings: dict[str, str] = {}
    for label in labels:
        if spellings.setdefault(label.casefold(), label) != label:
            return spellings[label.casefold()], label
    return None
