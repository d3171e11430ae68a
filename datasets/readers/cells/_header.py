"""From what a file holds to a `Sheet`: which rows are the header."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from .._account import noted
from .._reading import Reading
from ._grid import Grid
from ._sheet import VALUE_CODES, Sheet, find_columns
from ._spelling import is_number, is_value, tidy

IS_FREQUENCIES = "is_frequencies"  # in an array's attrs: it is one of R's tables of counts


def as_sheet(loaded: Any, reading: Reading, has_header: bool = True, quiet: bool = False) -> Sheet:
    """Name the columns. `has_header` is a guess, which the user's `header` overrides.

    A `quiet` sheet is only to be looked at, so it leaves no line in the account.
    """
    if isinstance(loaded, Grid):
        skipped = int(has_header if reading.header is None else reading.header)
        header = loaded.row(0) if skipped else [""] * len(loaded.columns)
        if skipped and reading.header is None and not quiet:
            skipped += _further_header_rows(loaded, reading)
        if not quiet:
            reading.account.say(_header_line(loaded, skipped))
        names = [name or f"column{k + 1}" for k, name in enumerate(header)]
        sheet = Sheet(loaded.frame(names, skipped), reading, skipped > 0, loaded.delimiter, {})
    else:
        sheet = _typed_sheet(loaded, reading)
    columns = sheet.cells.columns
    if columns.has_duplicates:
        raise ValueError(
            f"{reading.name} has two columns named {columns[columns.duplicated()][0]!r}. Rename "
            "one, or if the first row is data, give `header=False`."
        )
    if sheet.cells.empty:
        raise ValueError(f"{reading.name} has a header and no rows.")
    if isinstance(reading.missing, Mapping) and not quiet:
        find_columns(reading.name, columns, reading.missing)
    return sheet


def _header_line(grid: Grid, rows: int) -> str:
    if rows > 1:
        return f"The first {rows} rows are headers, of which the first names the columns."
    return f"Line {grid.lines[0]} is the header." if rows else "There is no header."


def _further_header_rows(grid: Grid, reading: Reading) -> int:
    """How many rows below the names hold questions or units, as survey tools write them."""
    for position in range(1, min(len(grid.lines), 3)):
        if any(cell.startswith('{"ImportId"') for cell in grid.row(position)):
            return position
    if len(grid.lines) > 2 and _holds_questions(grid):
        reading.account.doubt(
            f"{reading.name}, line {grid.lines[1]}, looks like a survey's questions, and is read "
            "as a second header. If it is data, give `header=1`."
        )
        return 1
    if len(grid.lines) < 5 or all(map(is_value, grid.row(1)[1:])):
        return 0
    columns = [grid.below(k, 200) for k in range(len(grid.columns))]
    tops = [own[0] for own in columns if all(map(is_value, own[1:])) and any(map(is_number, own))]
    if len(tops) < 2 or any(map(is_value, tops)):
        return 0
    reading.account.doubt(
        f"{reading.name}, line {grid.lines[1]}, has words above every column of numbers, and is "
        "read as a second header. If it is data, give `header=1`."
    )
    return 1


def _holds_questions(grid: Grid) -> bool:
    """Whether the second row has questions or SurveyMonkey's captions, which no later row has."""
    cells = grid.row(1)
    if any(map(is_number, cells)):
        return False

    def is_caption(cell: str) -> bool:
        return cell in ("Response", "Open-Ended Response") or (" " in cell and cell.endswith("?"))

    captioned = [k for k, cell in enumerate(cells) if is_caption(cell)]
    return len(captioned) > 1 and not any(
        is_caption(cell) for k in captioned for cell in grid.below(k, 200)[1:]
    )


def _typed_sheet(loaded: Any, reading: Reading) -> Sheet:
    """The sheet of a frame, a matrix or a table of counts."""
    if noted(loaded, IS_FREQUENCIES):
        reading.account.say("It is a table of counts, which are in the column 'Freq'.")
        levels = {dim: pd.CategoricalDtype(x) for dim, x in loaded.indexes.items() if not x.hasnans}
        loaded = loaded.to_series().rename("Freq").reset_index().astype(levels)
    elif isinstance(loaded, xr.DataArray) and loaded.ndim == 2:
        loaded = pd.DataFrame(loaded.values, *map(loaded.indexes.get, loaded.dims))
        loaded = loaded.rename_axis(index=None)
    if not isinstance(loaded, pd.DataFrame):
        is_array = isinstance(loaded, xr.DataArray)
        found = f"an array of {loaded.ndim} dimensions" if is_array else "a network"
        raise ValueError(
            f"{reading.name} must hold a data frame or a matrix, but holds {found}. Read it with "
            f"{'read_array or ' * is_array}read_network, or give it to a model of that kind."
        )
    index = loaded.index
    are_numbers = index.dtype.kind in "iu" or index.astype(str).str.isdigit().all()
    has_header = not isinstance(loaded.columns, pd.RangeIndex)
    frame = loaded if has_header else loaded.rename(columns=lambda k: f"column{k + 1}")
    frame = frame.reset_index(drop=not any(index.names) and are_numbers).rename(columns=tidy)
    frame = frame.set_axis(range(1, len(frame) + 1))
    frame.attrs = {}
    return Sheet(frame, reading, has_header, None, noted(loaded, VALUE_CODES) or {})
