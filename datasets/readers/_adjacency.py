"""A network from an adjacency matrix. Node labels are always text."""

from pathlib import Path
from typing import Any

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
    has_rows = (
        not all(map(is_value, side))
        or (not is_value(corner) and len(rows) != len(header) + 2)
        or (are_distinct and (not corner or set(side) == set(header)))
    )
    has_columns = not all(map(is_value, header)) or len(rows) == len(header) + 2 - has_rows
    has_columns |= has_rows and not (corner and len(rows) == len(header))
    return as_cells(path, loaded, has_columns), has_columns, has_rows


def read_adjacency(
    path: FilePath,
    *,
    part: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """A (sender, receiver) matrix, with labels above and beside it, on one side, or on neither.

    An empty cell is missing. `part`, `encoding` and `decimal` are as for `read_table`.
    """
    with reading(path) as file:
        loaded = load(file, part, encoding)
        cells, has_columns, has_rows = _labelled_cells(file, loaded)
        labels = list(cells.columns[: int(has_rows)])
        table = with_types(file, loaded, cells, labels, decimal)
        if has_rows:
            require_nodes(file, table[labels])
        columns = table.columns[int(has_rows) :]
        values = np.column_stack([require_numbers(file, table[name]) for name in columns])
    sides = [
        table[labels[0]].to_numpy(str) if has_rows else None,
        columns.to_numpy(str) if has_columns else None,
    ]
    if has_rows and has_columns:
        sides[1] = _spelled_as(sides[0], sides[1])
    if len(values) == len(columns):
        sides = [
            other if own is None else own for own, other in zip(sides, sides[::-1], strict=True)
        ]
    coords = {
        dim: np.arange(1, size + 1).astype(str) if own is None else own
        for dim, own, size in zip(_DIMS, sides, values.shape, strict=True)
    }
    return xr.DataArray(values, coords, _DIMS)


def _spelled_as(rows: Any, columns: Any) -> np.ndarray:
    """A header that is the row labels in another letter case names the same nodes."""
    spelling = {name.casefold(): name for name in rows}
    folded = [name.casefold() for name in columns]
    if len(spelling) == len(rows) and sorted(folded) == sorted(spelling):
        return np.array([spelling[name] for name in folded])
    return columns
