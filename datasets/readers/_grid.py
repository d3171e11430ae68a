"""The cells of a text file or a spreadsheet, as stripped text with their line numbers."""

import codecs
import csv
import io
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

_log = logging.getLogger("pymc_multiway")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")


class Grid(NamedTuple):
    """Rows of text cells, and the line of the file on which each row begins."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str  # empty for a spreadsheet


def tidy(value: Any) -> str:
    """A cell as text. A spreadsheet's 7.0 is the 7 that was typed."""
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFC", _INVISIBLE.sub("", value))
        return value.strip()
    if pd.isna(value):
        return ""
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    return text.removesuffix(" 00:00:00")


def choose_part(path: Path, parts: Sequence[str], part: str | None, kind: str) -> str:
    """The sheet, object or variable that was asked for, or else the file's only one."""
    if part in parts or (part is None and len(parts) == 1):
        return parts[0] if part is None else part
    if not parts:
        raise ValueError(f"{path.name} holds no data.")
    raise ValueError(f"{path.name} has the {kind} {', '.join(parts)}. Name one of them as `part`.")


def _decoded(path: Path, encoding: str | None) -> str:
    """The file's text. A byte order mark outranks `encoding`, which outranks any guess."""
    raw = path.read_bytes()
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), encoding)
    # UTF-16 with no mark shows in its zero bytes, which come first if it is big-endian.
    head = raw[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"`encoding` must name one, such as 'cp1252', not {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        text = raw.decode("cp1252", "replace")
        if encoding is not None or "\ufffd" in text:
            raise ValueError(
                f"{path.name}, line {line}, is not {encoding or 'UTF-8'} text. Name its `encoding`."
            ) from None
        # Accented Latin letters in UTF-8, which Windows-1252 text has no reason to hold.
        if re.search(rb"\xc3[\xa0-\xbf]", raw):
            raise ValueError(
                f"{path.name} is partly UTF-8, but line {line} is not. Save it in one encoding, "
                "or name its `encoding`."
            ) from None
        _log.warning(
            "%s is not UTF-8, and is read as Windows-1252, so that line %d has %r. If that is "
            "wrong, name its `encoding`.",
            path.name,
            line,
            text[max(error.start - 12, 0) : error.start + 12],
        )
    if "\0" in text:
        raise ValueError(f"{path.name} is not a text file. Give it the extension of its format.")
    return text


def _records(path: Path, text: str, delimiter: str) -> Iterable[tuple[int, list[str]]]:
    """Yield each row of the text, with the number of the line on which it begins."""
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=delimiter != "\t"
    )
    line = 1
    try:
        for row in reader:
            ends_in_space = delimiter == " " and row and not row[-1]
            yield line, row[:-1] if ends_in_space else row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"{path.name}, line {line}, has a quote that is never closed ({error})."
        ) from None


def _delimiter(path: Path, text: str) -> str:
    """The delimiter that splits the most of the first rows into equally many cells."""
    head = text[:200_000]
    scores = {}
    for delimiter in "\t;,|":
        try:
            rows = [row for _, row in _records(path, head, delimiter) if "".join(row).strip()]
        except ValueError:
            continue
        widths = Counter(len(row) for row in rows[:200] if len(row) > 1)
        scores[delimiter] = max(widths.values(), default=0)
    return max(scores, key=scores.__getitem__) if any(scores.values()) else " "


def text_grid(path: Path, encoding: str | None) -> Grid:
    """Read the cells of a delimited text file, which may begin with Excel's ``sep=`` line."""
    text = _decoded(path, encoding)
    declared = re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text)
    text = text[declared.end() :] if declared else text
    delimiter = declared[1] if declared else _delimiter(path, text)
    return _without_blanks(_records(path, text, delimiter), delimiter)


def excel_grid(path: Path, part: str | None) -> Grid:
    """Read the cells of one sheet of a workbook."""
    sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=object, keep_default_na=False)
    filled = [name for name, sheet in sheets.items() if not sheet.empty]
    sheet = sheets[choose_part(path, filled, part, "sheets")]
    return _without_blanks(enumerate(sheet.to_numpy().tolist(), 1), "")


def _without_blanks(records: Iterable[tuple[int, list]], delimiter: str) -> Grid:
    rows: list[list[str]] = []
    lines: list[int] = []
    for line, record in records:
        row = list(map(tidy, record))
        if any(row):
            rows.append(row)
            lines.append(line)
    return Grid(rows, lines, delimiter)


def rectangle(path: Path, grid: Grid) -> Grid:
    """The table alone: no title above it, no note below it, and no empty column."""
    if not grid.rows:
        raise ValueError(f"{path.name} is empty.")
    used = [sum(map(bool, row)) for row in grid.rows]
    # The table has the commonest width of the last two thirds of the rows, where no title is.
    widths = Counter(map(len, grid.rows[len(grid.rows) // 3 :]))
    width = max(widths, key=lambda size: (widths[size], size))
    fullest = max(count for count, row in zip(used, grid.rows, strict=True) if len(row) == width)
    first = 0
    while used[first] < fullest and not _is_header(grid.rows[first], grid.rows[first + 1], fullest):
        first += 1
    rows: list[list[str]] = []
    lines: list[int] = []
    for row, line, count in zip(grid.rows[first:], grid.lines[first:], used[first:], strict=True):
        is_comment = count == 1 and row[0].startswith("#")
        is_footnote = len(row) == 1 < width and line == grid.lines[-1] and " " in row[0]
        repeats_header = rows and row == rows[0] and _is_text(row)
        if is_comment or is_footnote or repeats_header:
            _log.warning(
                "%s, line %d, is read as a note or a repeated header, and left out.",
                path.name,
                line,
            )
            continue
        # R writes no name above the row labels.
        if not rows and len(row) == width - 1:
            row = ["", *row]
        if len(row) < width or any(row[width:]):
            raise ValueError(
                f"{path.name}, line {line}, has {len(row)} cells where the others have {width}. "
                "Mend it, or put text that holds the separator in quotes."
            )
        rows.append(row[:width])
        lines.append(line)
    kept = [k for k in range(width) if any(row[k] for row in rows)]
    if len(kept) < width:
        rows = [[row[k] for k in kept] for row in rows]
    return Grid(rows, lines, grid.delimiter)


def _is_text(row: list[str]) -> bool:
    """Whether every cell that is not empty has a letter."""
    return all(re.search("[^\\W\\d]", cell) for cell in row if cell)


def _is_header(row: list[str], following: list[str], fullest: int) -> bool:
    """Whether a row with fewer filled cells than the `fullest` is the header and not a title.

    A header with one cell fewer lacks only a name for the row labels.
    """
    count = sum(map(bool, row))
    if count != fullest - 1 or count < 2:
        return count > max(2, fullest / 2)
    return not row[0] or not (sum(map(bool, following)) == fullest and _is_text(following))
