"""A network from an adjacency matrix. Node labels are always text."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ._cell_values import is_value
from ._columns import FilePath, as_cells, load, reading, require_nodes, require_numbers, with_types
from ._grid import Grid

_DIMS = ("sender", "receiver")


def _labelled_cells(path: Path, loaded: Grid | pd.DataFrame) -> tuple[pd.DataFrame, bool, bool]:
    """The cells, and whether the columns and the rows have labels."""
    if isinstance(loaded, pd.DataFrame):
        cells = as_cells(path, loaded)
        has_rows = cells.iloc[:, 0].dtype.kind not in "biuf" or cells.shape[1] == len(cells) + 1
        return cells, not isinstance(loaded.columns, pd.RangeIndex), has_rows
    rows = loaded.rows
    corner, *header = loaded.rows[0]
    side = [row[0] for row in rows[1:]]
    are_distinct = all(len(set(own)) == len(own) > 2 for own in (side, header))
    # The rows have labels if they are words, or if the corner or the header shows that they do.
    has_rows = (
        not all(map(is_value, side))
        or (not is_value(corner) and len(rows) != len(header) + 2)
        or (are_distinct and (not corner or set(side) == set(header)))
    )
    # The columns have labels if they are words, or if a square matrix has one row to spare.
    width = len(header) if has_rows else len(header) + 1
    has_columns = not all(map(is_value, header)) or len(rows) == width + 1
    if has_rows and not (corner and len(rows) == width):
        has_columns = True
    return as_cells(path, loaded, has_columns), has_columns, has_rows


def read_adjacency(
    path: FilePath,
    *,
    part: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """Read a network from a file that holds its adjacency matrix.

    The labels may be above and beside the matrix, on one side, or on neither.

    Parameters
    ----------
    path
        A CSV, TSV, Excel, Parquet, Stata or R data file.
    part
        The sheet or the R object, if the file has several.
    encoding
        The encoding of a text file, such as "cp1252", if the file does not show it.
    decimal
        The decimal mark, "." or ",", if the numbers do not show it.

    Returns
    -------
    xarray.DataArray
        The (sender, receiver) matrix, with NaN for an empty cell. Labels are text, and count from
        "1" if the file has none.
    """
    with reading(path) as file:
        loaded = load(file, part, encoding)
        cells, has_columns, has_rows = _labelled_cells(file, loaded)
        labels = [cells.columns[0]] if has_rows else []
        table = with_types(file, loaded, cells, labels, decimal)
        if has_rows:
            require_nodes(file, table[labels])
        columns = table.columns[len(labels) :]
        values = np.column_stack([require_numbers(file, table[name]) for name in columns])
    senders = table[labels[0]].to_numpy(str) if has_rows else None
    receivers = columns.to_numpy(str) if has_columns else None
    if senders is not None and receivers is not None:
        receivers = _spelled_as(senders, receivers)
    elif len(values) == len(columns):
        # In a square matrix, the labels of one side serve for both.
        if senders is None:
            senders = receivers
        else:
            receivers = senders
    coords = {
        dim: np.arange(1, size + 1).astype(str) if own is None else own
        for dim, own, size in zip(_DIMS, (senders, receivers), values.shape, strict=True)
    }
    return xr.DataArray(values, coords, _DIMS)


def _spelled_as(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The column labels, spelled like the row labels if they differ only in letter case."""
    spelling = {name.casefold(): name for name in rows}
    folded = [name.casefold() for name in columns]
    if len(spelling) == len(rows) and sorted(folded) == sorted(spelling):
        return np.array([spelling[name] for name in folded])
    return columns
