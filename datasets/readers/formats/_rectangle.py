"""Finding the table among a file's rows: without titles, notes and empty columns."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import pyarrow.compute as pc

from .._reading import Reading
from ..cells import Grid, is_value, tidy


def rectangle(records: Iterable[tuple[int, list]], delimiter: str, reading: Reading) -> Grid:
    """The table alone, from rows that each come with the number of their line."""
    tidied = ((line, list(map(tidy, record))) for line, record in records)
    filled = [(line, row) for line, row in tidied if any(row)]
    if not filled:
        raise ValueError(f"{reading.name} is empty.")
    filled = _squared_if_triangle(filled, reading)
    # The table has the commonest width of the last two thirds of the rows, where no title is.
    widths = Counter(len(row) for _, row in filled[len(filled) // 3 :])
    width = max(widths, key=lambda size: (widths[size], size))
    first = _first_row([row for _, row in filled], width)
    if first:
        reading.account.say(f"What is above line {filled[first][0]} is read as a title.")
    rows: list[list[str]] = []
    lines: list[int] = []
    for line, row in filled[first:]:
        is_comment = row[0].startswith("#") and not any(row[1:])
        is_comment = is_comment or (row[0] == "#" and delimiter == " ")
        is_footnote = len(row) == 1 < width and line == filled[-1][0] and " " in row[0]
        is_note = rows and not any(row[1:]) and re.match(r"(?i)(source|note)s?: ", row[0])
        repeats_header = rows and row == rows[0] and is_text(row) and reading.header != 0
        # A list of events may well repeat its first one, but then its labels recur elsewhere too.
        if repeats_header and any(row[0] in other and other != row for _, other in filled):
            repeats_header = False
        if is_comment or is_footnote or is_note or repeats_header:
            reading.account.doubt(
                f"{reading.name}, line {line}, is read as a note or a repeated header, and left "
                "out."
            )
            continue
        # R writes no name above the row labels.
        if not rows and len(row) == width - 1:
            row = ["", *row]
        if len(row) < width or any(row[width:]):
            raise ValueError(
                f"{reading.name}, line {line}, has {len(row)} cells where the others have {width}. "
                "Mend it, or put text that holds the separator in quotes."
            )
        rows.append(row[:width])
        lines.append(line)
    return Grid.of_rows(rows, lines, delimiter)


def without_empty_columns(grid: Grid) -> Grid:
    """Drop the empty columns, unless they belong to a square matrix with no labels."""
    if len(grid.columns) == len(grid.lines) > 3 and all(map(is_value, grid.row(0))):
        return grid
    kept = [own for own in grid.columns if own[0].as_py() or pc.any(pc.not_equal(own, "")).as_py()]
    return replace(grid, columns=kept)


def _squared_if_triangle(
    filled: list[tuple[int, list[str]]], reading: Reading
) -> list[tuple[int, list[str]]]:
    """If each row has one more number than the one above, give all rows the full width."""

    def length(row: list[str]) -> int:
        return max(k for k, cell in enumerate(row) if cell) + 1

    start = len(filled) - 1
    while start and length(filled[start - 1][1]) == length(filled[start][1]) - 1:
        start -= 1
    rows = [row for _, row in filled[start:]]
    # Only titles and one header may be above it.
    is_all = all(length(row) == 1 for _, row in filled[: max(start - 1, 0)])
    is_triangle = len(rows) >= 3 and length(rows[0]) <= 2 and is_all
    if not is_triangle or not all(is_value(cell) for row in rows for cell in row[1:]):
        return filled
    is_bare = all(is_value(row[0]) for row in rows) and length(rows[0]) == 1
    width = max(len(row) for _, row in filled[max(start - 1, 0) :])
    padded = [(line, row + [""] * (width - len(row))) for line, row in filled[start:]]
    last_cells = {row[length(row) - 1] for row in rows}
    follows_empty_row = start == 0 and filled[0][0] == 2
    if is_bare and width == len(rows) + 1 and (len(last_cells) > 1 or follows_empty_row):
        return [(padded[0][0] - 1, [""] * width), *padded]
    if is_bare and len(last_cells) > 1:
        reading.account.doubt(
            f"{reading.name} is a triangle whose rows are read as ending on the diagonal, though "
            "that varies. If it lacks its diagonal, end each row in 0, below a first row of 0."
        )
    return filled[:start] + padded


def _first_row(rows: list[list[str]], width: int) -> int:
    """Where the table begins, below any titles."""
    used = [sum(map(bool, row)) for row in rows]
    fullest = max(count for count, row in zip(used, rows, strict=True) if len(row) == width)
    for position, row in enumerate(rows):
        if used[position] >= fullest or _is_header(row, rows[position + 1], fullest):
            return position
        # A row of numbers with holes is data, unless it is a lone year above a header.
        are_values = all(map(is_value, row)) and all(map(is_value, rows[position + 1]))
        if len(row) == width and are_values:
            return position
    return 0


def is_text(row: list[str]) -> bool:
    """Whether every cell that is not empty has a letter."""
    return all(re.search("[^\\W\\d]", cell) for cell in row if cell)


def _is_header(row: list[str], following: list[str], fullest: int) -> bool:
    """Whether a row with fewer filled cells than the `fullest` is the header and not a title.

    A header with one cell fewer lacks only a name for the row labels.
    """
    count = sum(map(bool, row))
    if count != fullest - 1 or count < 2:
        return count > max(2, fullest / 2)
    return not row[0] or not (sum(map(bool, following)) == fullest and is_text(following))
