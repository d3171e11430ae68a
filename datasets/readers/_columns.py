"""What the readers share: from a file of any format to named, typed and checked columns."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...machine import require_room
from ._cell_values import decimal_mark, is_number, typed
from ._grid import Grid, choose_part, excel_grid, rectangle, text_grid, tidy

FilePath = str | os.PathLike[str]
R_SUFFIXES = (".rda", ".rdata", ".rds")
_BYTES_FOR_A_BYTE = 40


@contextmanager
def reading(path: FilePath) -> Iterator[Path]:
    """Check that the file exists and fits in memory, and name it in any error of its reader."""
    path = Path(path)
    if not path.is_file():
        raise ValueError(f"There is no file {str(path)!r}.")
    require_room(
        f"Reading {path.name}", _BYTES_FOR_A_BYTE * path.stat().st_size, "Use a part of it."
    )
    try:
        yield path
    except Exception as error:
        if type(error) is ValueError and (path.name in str(error) or "`" in str(error)):
            raise
        raise ValueError(
            f"{path.name} cannot be read as a {path.suffix or 'text'} file: {error}"
        ) from error


def r_object(path: Path, part: str | None) -> Any:
    """The object named `part` in a file of R data. A list's members are named ``list$member``."""
    import rdata

    def leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from leaves(f"{name}${key}" if name else str(key), inner)
        else:
            yield name or path.stem, value

    with warnings.catch_warnings(action="ignore"):
        read = rdata.read_rds if path.suffix.lower() == ".rds" else rdata.read_rda
        objects = dict(leaves("", read(path)))
    return objects[choose_part(path, list(objects), part, "objects")]


def load(path: Path, part: str | None, encoding: str | None) -> Grid | pd.DataFrame:
    """Read a grid of text, or a frame if the format has types of its own."""
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        is_zipped = file.read(4) == b"PK\x03\x04"
    if suffix == ".xls" and not is_zipped:
        raise ValueError(f"{path.name} is in Excel's old format. Save it as .xlsx or as CSV.")
    if is_zipped:
        return rectangle(path, excel_grid(path, part))
    if suffix in (".parquet", ".pq"):
        return pd.read_parquet(path)
    if suffix == ".dta":
        return pd.read_stata(path)
    if suffix not in R_SUFFIXES:
        return rectangle(path, text_grid(path, encoding))
    found = r_object(path, part)
    if np.ndim(found) != 2:
        raise ValueError(
            f"{path.name} must hold a data frame or a matrix, not {np.ndim(found)} dimensions."
        )
    return found.to_pandas() if isinstance(found, xr.DataArray) else pd.DataFrame(found)


def find_columns(source: str, columns: Iterable[Any], names: Iterable[str]) -> list[str]:
    """Find the columns with these names, whatever their letter case."""
    columns = list(columns)
    found = []
    for name in names:
        alike = [x for x in columns if x == name]
        if not alike:
            folded = str(name).strip().casefold()
            alike = [x for x in columns if str(x).casefold() == folded]
        if len(alike) != 1:
            raise ValueError(
                f"{source} has no column {name!r}. It has {', '.join(map(repr, columns[:30]))}."
            )
        found += alike
    return found


def as_cells(path: Path, loaded: Grid | pd.DataFrame, has_header: bool = True) -> pd.DataFrame:
    """The cells as a frame with a name for each column, indexed by line or row number."""
    if isinstance(loaded, pd.DataFrame):
        has_labels = (
            loaded.index.name is not None or not loaded.index.astype(str).str.isdigit().all()
        )
        frame = loaded.reset_index(drop=not has_labels).rename(columns=tidy)
        frame = frame.set_axis(range(1, len(frame) + 1))
    else:
        rows, lines, _ = loaded
        header = rows[0] if has_header else [""] * len(rows[0])
        names = [name or f"column{k + 1}" for k, name in enumerate(header)]
        first = 1 if has_header else 0
        frame = pd.DataFrame(rows[first:], lines[first:], names, dtype=object)
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"{path.name} has two columns named {repeated!r}.")
    if frame.empty:
        raise ValueError(f"{path.name} has a header and no rows.")
    return frame


def with_types(
    path: Path,
    loaded: Grid | pd.DataFrame,
    cells: pd.DataFrame,
    labels: Sequence[str],
    decimal: str | None,
) -> pd.DataFrame:
    """Convert each column of text to numbers if it holds them. The `labels` stay text."""
    if decimal not in (".", ",", None):
        raise ValueError(f"`decimal` must be '.' or ',', not {decimal!r}.")
    is_text = isinstance(loaded, Grid)
    if isinstance(loaded, Grid) and decimal is None:
        values = (column.unique() for name, column in cells.items() if name not in labels)
        decimal = decimal_mark(path.name, values, loaded.delimiter)
    columns = {}
    for name, column in cells.items():
        if is_text or name in labels or pd.api.types.infer_dtype(column) == "string":
            if not is_text:
                column = column.astype(object).map(tidy)
            place = f"In {path.name}, the column {name!r}"
            column = typed(place, column, decimal or ".", is_label=name in labels)
        if name in labels and column.isna().any():
            raise ValueError(f"{path.name}, line {column.isna().idxmax()}, has no {name!r}.")
        columns[name] = column
    return pd.DataFrame(columns)


def require_numbers(path: Path, column: pd.Series) -> np.ndarray:
    """The column as floats, or an error that names the first line with something else."""
    if column.dtype.kind not in "biuf":
        text = column.dropna().astype(str)
        odd = text[~text.map(is_number).astype(bool)]
        if len(odd):
            raise ValueError(
                f"{path.name}, line {odd.index[0]}, has {odd.iloc[0]!r} in the column "
                f"{column.name!r}, which must hold numbers."
            )
    return column.astype(object).where(column.notna(), np.nan).to_numpy(float)


def require_nodes(path: Path, labels: pd.DataFrame) -> None:
    """Refuse a one-column frame of node labels that has repeats or ends in a row of sums."""
    require_unique(path, labels, "node")
    last = str(labels.iloc[-1, 0])
    if last.casefold() in ("total", "totals", "grand total", "sum"):
        raise ValueError(
            f"{path.name}, line {labels.index[-1]}, looks like a row of sums: {last!r}. Delete it, "
            "or if it is a node, move it up."
        )


def require_unique(path: Path, keys: pd.DataFrame, what: str) -> None:
    """Refuse repeated rows of `keys`. The message calls such a row `what`."""
    is_repeat = keys.duplicated()
    if is_repeat.any():
        key = keys[is_repeat].iloc[0]
        lines = keys.index[(keys == key).all(axis=1)]
        raise ValueError(
            f"{path.name} has the {what} {', '.join(map(str, key))} on lines {lines[0]} and "
            f"{lines[1]}, and {is_repeat.sum()} such repeats in all. "
            "Keep one of each, or add them up."
        )
