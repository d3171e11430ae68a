"""Arrays from NetCDF, NumPy, MATLAB and MatrixMarket files."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._memory import require_room_for_cells
from .._reading import Reading

# Keys of an array's attrs.
LAYERS_LAST = "layers_last"  # its program stacks matrices along the last axis
STRUCTURE = "structure"  # of the network that it holds
IS_MATRIX = "is_matrix"  # its format cannot hold a list of edges
COUNTS_FROM_0 = "counts_from_0"  # so the labels 1, 2, ... would mean nothing to its user

_MATLAB_OTHERS = ("char", "cell", "struct", "object", "function", "opaque", "unknown")


def _require_room(reading: Reading, shape: Any) -> None:
    require_room_for_cells(f"In {reading.name}, the array", shape, "Use a part of it.")


def _either_sparse_class() -> warnings.catch_warnings:
    """SciPy warns that it will return another sparse class, and `dense` takes both."""
    return warnings.catch_warnings(action="ignore", category=DeprecationWarning)


def dense(matrix: Any, reading: Reading) -> np.ndarray:
    """A matrix that may be sparse as a dense one, if there is room for that."""
    _require_room(reading, matrix.shape)
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def netcdf_array(path: Path, reading: Reading) -> xr.DataArray:
    with xr.open_dataset(path) as data:
        array = data[reading.choose_part(list(map(str, data.data_vars)), "variables")]
        _require_room(reading, array.shape)
        return array.load().assign_attrs({IS_MATRIX: True, COUNTS_FROM_0: True})


def numpy_array(path: Path, reading: Reading) -> xr.DataArray:
    from scipy import sparse

    stored = np.load(path, allow_pickle=False)
    if isinstance(stored, np.ndarray):
        return xr.DataArray(stored, attrs={COUNTS_FROM_0: True})
    with stored:
        if {"format", "shape", "data"} <= set(stored):
            return xr.DataArray(dense(sparse.load_npz(path), reading), attrs={IS_MATRIX: True})
        return xr.DataArray(stored[reading.choose_part(list(stored), "arrays")])


def matlab_array(path: Path, reading: Reading) -> xr.DataArray:
    from scipy.io import loadmat, matlab, whosmat

    if matlab.matfile_version(path)[0] == 2:
        raise ValueError(
            f"{reading.name} is in MATLAB's format 7.3, which cannot be read. Save it with -v7."
        )
    shapes = {name: shape for name, shape, kind in whosmat(path) if kind not in _MATLAB_OTHERS}
    if not shapes:
        raise ValueError(
            f"{reading.name} has no numeric array outside a struct or a cell. Save one by itself."
        )
    arrays = [name for name, shape in shapes.items() if sum(size > 1 for size in shape) > 1]
    name = reading.choose_part(arrays if arrays and not reading.part else list(shapes), "variables")
    _require_room(reading, shapes[name])
    with _either_sparse_class():
        values = dense(loadmat(path, variable_names=[name])[name], reading)
    return xr.DataArray(values, attrs={LAYERS_LAST: True})


def matrix_market(text: str, reading: Reading) -> xr.DataArray:
    from scipy.io import mminfo, mmread

    content = (text.replace("\xa0", " ").strip() + "\n").encode()
    rows, columns, entries, _, _, symmetry = mminfo(io.BytesIO(content))
    _require_room(reading, (rows, columns))
    if entries > max(len(content), rows * columns):
        raise ValueError(f"{reading.name} declares {entries:,} entries, and has far fewer.")
    attrs: dict[str, Any] = {IS_MATRIX: True}
    if symmetry == "symmetric":
        attrs[STRUCTURE] = "undirected"
    with _either_sparse_class():
        return xr.DataArray(dense(mmread(io.BytesIO(content)), reading), attrs=attrs)
