"""A guess at the kind of data in a file, for when no model has been named."""

import math
from typing import Any

import xarray as xr

from ._account import noted
from ._array_layout import array_columns, array_has_header
from ._counts import likely_counts
from ._in_memory import is_graph
from ._reading import FilePath, Reading, reading_of
from .cells import IS_FREQUENCIES, Grid, as_sheet, implied_order, typed_columns
from .formats import STRUCTURE, load
from .network import looks_like_network


def likely_kind(path: FilePath, **options: Any) -> str:
    """One of "network", "array" and "table"."""
    with reading_of(path, **options) as reading:
        loaded = load(path, reading)
        if is_graph(loaded) or noted(loaded, STRUCTURE):
            return "network"
        if noted(loaded, IS_FREQUENCIES):
            return "table"
        if isinstance(loaded, xr.DataArray):
            has_square = loaded.ndim in (2, 3) and len(set(loaded.shape)) < loaded.ndim
            return "network" if has_square or loaded.shape[1:] == (2,) else "array"
        if isinstance(loaded, Grid) and loaded.is_sparse_tensor:
            return "array"
        if looks_like_network(loaded, reading):
            return "network"
        return "array" if _looks_like_array(loaded, reading) else "table"


def _looks_like_array(loaded: Any, reading: Reading) -> bool:
    """Whether a table's rows name distinct cells, and a good share of all the cells."""
    try:
        sheet = as_sheet(loaded, reading, array_has_header(loaded, []), quiet=True)
        columns = array_columns(sheet, [], None, None, has_values=True)
    except ValueError:
        return False
    if columns.across is not None and implied_order(columns.levels) is None:
        return False
    keys = sheet.cells[columns.keys]
    is_full = 3 * len(keys) >= math.prod(map(int, keys.nunique()))
    if not (columns.keys and is_full and sheet.holds_values(columns.values[0])):
        return False
    return not keys.duplicated().any() and likely_counts(typed_columns(sheet, [])) is None
