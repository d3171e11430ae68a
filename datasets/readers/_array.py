"""An array from NetCDF, .npy or R data, or from a table with a row for each cell."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from .._memory import require_room_for_cells
from ._cell_values import natural_order
from ._columns import (
    R_SUFFIXES,
    FilePath,
    as_cells,
    find_columns,
    load,
    r_object,
    reading,
    require_numbers,
    require_unique,
    with_types,
)
from ._grid import choose_part


def _stored_array(path: Path, part: str | None) -> xr.DataArray | None:
    suffix = path.suffix.lower()
    if suffix in (".nc", ".nc4", ".netcdf", ".cdf"):
        with xr.open_dataset(path) as data:
            array = data[choose_part(path, list(map(str, data.data_vars)), part, "variables")]
            require_room_for_cells(f"In {path.name}, the array", array.shape, "Use a part of it.")
            return array.load()
    if suffix == ".npy":
        return xr.DataArray(np.load(path, allow_pickle=False))
    found = r_object(path, part) if suffix in R_SUFFIXES else None
    return None if found is None or isinstance(found, pd.DataFrame) else xr.DataArray(found)


def _levels(column: pd.Series) -> tuple[pd.Index, np.ndarray]:
    """Numbers if they can all be written back as they were, which 007 cannot."""
    labels = natural_order(column)
    if (
        labels.str.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?").all()
        and pd.to_numeric(labels).is_unique
    ):
        labels = labels[pd.to_numeric(labels).argsort()]
        return labels, pd.to_numeric(labels).to_numpy()
    return labels, labels.to_numpy(str)


def read_array(
    path: FilePath,
    dims: Sequence[str] | None = None,
    value: str | None = None,
    *,
    part: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """A labelled array. In a long table, a cell that has no row is missing, and labels are sorted.

    Parameters
    ----------
    dims
        A long table's columns of labels; by default all but `value`. For a stored array, new names.
    value
        A long table's column of values; by default the last that is not in `dims`.
    part, encoding, decimal
        As for `read_table`. `part` also names a NetCDF file's variable.
    """
    with reading(path) as file:
        if (array := _stored_array(file, part or value)) is not None:
            if dims and len(dims) != array.ndim:
                raise ValueError(f"`dims` must name all {array.ndim} dimensions of {file.name}.")
            names = dims or [
                f"mode{k}" if dim == f"dim_{k}" else str(dim) for k, dim in enumerate(array.dims)
            ]
            is_reordering = set(names) == set(array.dims)
            return (
                array.transpose(*names)
                if is_reordering
                else array.rename(dict(zip(array.dims, names, strict=True)))
            )
        loaded = load(file, part, encoding)
        cells = as_cells(file, loaded)
        keys = find_columns(file.name, cells, dims or [])
        others = [name for name in cells if name not in keys]
        values = find_columns(file.name, others, [value]) if value else others[-1:]
        keys = keys or [name for name in others if name not in values]
        if not values or len(keys) < 2:
            raise ValueError(f"{file.name} needs two or more columns of labels, and one of values.")
        table = with_types(file, loaded, cells[keys + values], keys, decimal)
        numbers = require_numbers(file, table[values[0]])
        require_unique(file, table[keys], "cell")
        labels, coords = zip(*(_levels(table[name]) for name in keys), strict=True)
        shape = list(map(len, labels))
        cure = f"Its dimensions are {', '.join(keys)}: name the right ones as `dims`."
        require_room_for_cells("An array", shape, cure)
        result = np.full(shape, np.nan)
        result[*(own.get_indexer(table[name]) for own, name in zip(labels, keys, strict=True))] = (
            numbers
        )
    return xr.DataArray(result, dict(zip(keys, coords, strict=True)), keys, values[0])
