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
    """The array in a NetCDF, .npy or R data file, or None if the file holds a table."""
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
    """A column's distinct labels in order, and the coordinates that stand for them.

    The coordinates are numbers if all can be written back as they were, which 007 cannot.
    """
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
    """Read a labelled array, stored as one or as a long table with a row for each cell.

    Parameters
    ----------
    path
        A NetCDF, .npy or R data file, or a long table in any format that `read_table` takes.
    dims
        A long table's columns of labels; by default all but `value`. For a stored array, new names
        for its dimensions, or its own names in a new order.
    value
        A long table's column of values; by default the last that is not in `dims`.
    part
        The sheet, the R object or the NetCDF variable, if the file has several.
    encoding
        The encoding of a text file, such as "cp1252", if the file does not show it.
    decimal
        The decimal mark, "." or ",", if the numbers do not show it.

    Returns
    -------
    xarray.DataArray
        The array. From a long table, its labels are sorted and a cell that has no row is NaN.

    Examples
    --------
    >>> import pandas as pd, pymc_multiway as pmw
    >>> cells = pd.DataFrame({"site": list("aab"), "year": [1, 2, 1], "rate": [0.3, 0.4, 0.2]})
    >>> cells.to_csv("rates.csv", index=False)
    >>> pmw.datasets.read_array("rates.csv").dims
    ('site', 'year')
    """
    with reading(path) as file:
        array = _stored_array(file, part or value)
        if array is not None:
            if dims and len(dims) != array.ndim:
                raise ValueError(f"`dims` must name all {array.ndim} dimensions of {file.name}.")
            names = dims or [
                f"mode{k}" if dim == f"dim_{k}" else str(dim) for k, dim in enumerate(array.dims)
            ]
            if set(names) == set(array.dims):
                return array.transpose(*names)
            return array.rename(dict(zip(array.dims, names, strict=True)))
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
        where = [own.get_indexer(table[name]) for own, name in zip(labels, keys, strict=True)]
        result[*where] = numbers
    return xr.DataArray(result, dict(zip(keys, coords, strict=True)), keys, values[0])
