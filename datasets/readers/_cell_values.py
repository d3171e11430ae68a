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
    groups = f"(?:{_GROUPING}|[{'.' if decimal == ',' else ','}])"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{groups}\d{{3}})+)"
    return re.compile(
        rf"[-+\u2212]?(?:(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?|[Ii]nf)"
    )


_NUMBER = {decimal: _number(decimal) for decimal in ".,"}


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _NO_NUMBER or cell.lower() in _TRUTH


def decimal_mark(name: str, columns: Iterable[Iterable[str]], delimiter: str) -> str:
    """From the distinct cells of each column. It is not guessed if they do not show it."""
    only: dict = {}
    either: list = []
    for cells in columns:
        if all(map(is_value, cells)):
            for cell in (x for x in cells if "." in x or "," in x):
                fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
                only |= {fits[0]: cell} if len(fits) == 1 else {}
                either += [cell] * (len(fits) == 2)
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
    if cell.lower() in _NO_NUMBER or cell.lower() in _TRUTH:
        return _TRUTH.get(cell.lower(), np.nan)
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    plain = re.sub(_GROUPING, "", cell).replace("." if decimal == "," else ",", "")
    return float(plain.replace(",", ".").replace("\u2212", "-"))


def typed(name: str, column: pd.Series, decimal: str, is_label: bool = False) -> pd.Series:
    """Numbers if every cell is one, and otherwise text. A label such as NA or 007 is kept."""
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
    are_codes = all(re.fullmatch("[A-Z]{2}", cell) for cell in present)
    kept = [
        cell if cell and (is_label or cell in present or (cell == "NA" and are_codes)) else None
        for cell in cells
    ]
    folded = pd.Series([x for x in kept if x], dtype=object)
    if len(
        twins := folded[folded.str.casefold().duplicated(keep=False)].sort_values(
            key=lambda x: x.str.casefold()
        )
    ):
        one, other = twins.iloc[:2]
        message = f"{name} has both {one!r} and {other!r}, which differ only in letter case."
        if is_label:
            raise ValueError(f"{message} Spell them alike, or further apart.")
        _log.warning("%s They are read as different.", message)
    return pd.Series(np.array(kept, object)[codes], column.index, dtype=object)


def natural_order(labels: Iterable[str]) -> pd.Index:
    """With node2 before node10, and the same whatever the order of the file's rows."""

    def key(label: str) -> tuple[list, str]:
        return [int(x) if k % 2 else x for k, x in enumerate(re.split(r"(\d+)", label))], label

    return pd.Index(sorted(set(labels), key=key), dtype=object)
