"""R's data frames, arrays, tables, sparse matrices and lists of matrices."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from .._reading import Reading
from ..cells import IS_FREQUENCIES, implied_order
from ._arrays import LAYERS_LAST, dense

_GRAPH_CURES = {"igraph": "write_graph(g, 'g.graphml', 'graphml')", "network": "as.matrix(g)"}
_PACKED_CURES = {"ftable": "as.table(x)", "dist": "as.matrix(x)"}


class _Packed(str):
    """The class of an object whose numbers mean nothing without its attributes."""


class _Graph(str):
    """The class of a graph object, whose insides only its own R package knows."""


def r_object(path: Path, reading: Reading) -> pd.DataFrame | xr.DataArray:
    """The object that `part` names. A list's members are named ``list$member``."""
    import rdata

    constructors: dict[Any, Any] = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    constructors["table"] = _table
    constructors["Date"] = lambda days, _: _times(days, "D").to_numpy()
    constructors["POSIXct"] = _local_times
    constructors |= {name: lambda *_, name=name: _Packed(name) for name in _PACKED_CURES}
    constructors |= {name: lambda *_, name=name: _Graph(name) for name in _GRAPH_CURES}
    with warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_file(path)
        _name_dimensions_apart(parsed.object)
        found = rdata.conversion.convert(parsed, constructors)
    stem = reading.name.partition(".")[0]
    objects = {name or stem: x for name, x in _members("", found, reading.part)}
    return _converted(objects[reading.choose_part(list(objects), "objects")], reading)


def _name_dimensions_apart(node: Any) -> None:
    """Name the dimensions that ``table(a$x, a$y)`` leaves blank, which rdata would merge."""
    pending = [node]
    while pending:
        node = pending.pop()
        if not hasattr(node, "info"):
            continue
        if node.info.type.name == "LIST" and _tag(node) == b"dimnames":
            names = node.value[0].attributes
            is_named = names is not None and _tag(names) == b"names"
            for position, name in enumerate(names.value[0].value if is_named else []):
                others = [x.value for x in names.value[0].value[:position]]
                if not name.value or name.value in others:
                    name.value = b"%s%d" % (name.value or b"Var", position + 1)
        pending.append(node.attributes)
        if node.info.type.name in ("LIST", "VEC"):
            pending += node.value


def _tag(node: Any) -> bytes | None:
    symbol = node.tag and (node.tag.referenced_object or node.tag)
    return getattr(symbol and symbol.value, "value", None)


def _table(counts: Any, attributes: Mapping) -> xr.DataArray:
    return xr.DataArray(counts).assign_attrs({IS_FREQUENCIES: True})


def _times(numbers: Any, unit: Literal["D", "s"]) -> pd.DatetimeIndex:
    """R counts days or seconds from 1970."""
    return pd.to_datetime(np.ma.filled(np.ma.asarray(numbers, float), np.nan), unit=unit)


def _local_times(seconds: Any, attributes: Mapping) -> np.ndarray:
    """Times as the clock showed them in their own zone, or else in UTC."""
    zone = str(next(iter(attributes.get("tzone", [])), "")) or "UTC"
    return _times(seconds, "s").tz_localize("UTC").tz_convert(zone).tz_localize(None).to_numpy()


def _members(name: str, value: Any, part: str | None) -> Iterator[tuple[str, Any]]:
    """Each object with its name. Matrices that are waves of one network stay together."""
    if isinstance(value, dict | list) and len(value) > 1:
        members = list(value.values()) if isinstance(value, dict) else value
        are_waves = isinstance(value, list) or name == part or implied_order(list(map(str, value)))
        is_split = part is not None and name != part
        if are_waves and not is_split and all(map(_is_matrix, members)):
            yield name, value
            return
    if isinstance(value, list):
        value = {str(k + 1): member for k, member in enumerate(value)}
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _members(f"{name}${key}" if name else str(key), member, part)
    else:
        yield name, value


def _is_matrix(value: Any) -> bool:
    is_dense = isinstance(value, np.ndarray | xr.DataArray) and value.ndim == 2
    return is_dense or hasattr(value, "Dimnames")


def _converted(found: Any, reading: Reading) -> pd.DataFrame | xr.DataArray:
    if isinstance(found, pd.DataFrame):
        return found
    if isinstance(found, _Packed):
        raise ValueError(
            f"{reading.name} holds an object of R's class {found}. Save {_PACKED_CURES[found]} "
            "instead."
        )
    if isinstance(found, _Graph):
        raise ValueError(
            f"{reading.name} holds an object of R's {found} package, which is not a format that "
            f"can be read. Export it in R, with {_GRAPH_CURES[found]}."
        )
    if isinstance(found, dict | list):
        return _stacked(found, reading)
    if hasattr(found, "Dimnames"):
        return _from_matrix_package(found, reading)
    if not isinstance(found, np.ndarray | xr.DataArray):
        raise ValueError(f"{reading.name} must hold a data frame, a matrix, an array or a table.")
    if found.ndim == 1 and found.dtype.kind in "OU":
        # rdata gives a matrix of text without its shape.
        raise ValueError(
            f"{reading.name} holds a vector or a matrix of text. Save it as a data frame."
        )
    array = xr.DataArray(found)
    array = array.rename({dim: str(dim) for dim in array.dims})
    return array.assign_attrs({LAYERS_LAST: True})


def _stacked(waves: dict | list, reading: Reading) -> xr.DataArray:
    """A list of matrices as one array. A node that a wave lacks is missing in it."""
    names = list(map(str, waves if isinstance(waves, dict) else range(1, len(waves) + 1)))
    members = waves.values() if isinstance(waves, dict) else waves
    matrices: list[Any] = [_converted(member, reading) for member in members]
    matrices = [x.rename(dict(zip(x.dims, ("dim_0", "dim_1"), strict=True))) for x in matrices]
    reading.account.say(f"Its list of {len(names)} matrices is read as a stack.")
    layers = pd.Index(names, name="dim_2", dtype=object)
    return xr.concat(matrices, layers, join="outer").transpose(..., "dim_2")


def _from_matrix_package(found: Any, reading: Reading) -> xr.DataArray:
    """A matrix whose class, such as dgCMatrix, spells its type, its symmetry and its storage."""
    kind = str(getattr(found, "class")[0])
    shape = tuple(map(int, found.Dim))
    if kind[2] in "CRT":
        size = len(found.j if kind[2] == "R" else found.i)
        values = np.ma.filled(np.ma.asarray(getattr(found, "x", np.ones(size)), float), np.nan)
        if kind[2] == "T":
            stored: Any = sparse.coo_array((values, (found.i, found.j)), shape)
        elif kind[2] == "C":
            stored = sparse.csc_array((values, found.i, found.p), shape)
        else:
            stored = sparse.csr_array((values, found.j, found.p), shape)
        if kind[2] != "T":
            stored.check_format()
        matrix = dense(stored, reading)
    elif len(found.x) == shape[0] * shape[1]:
        matrix = np.reshape(found.x, shape, order="F").astype(float)
    else:
        raise ValueError(f"{reading.name} holds a {kind}. Save as.matrix() of it instead.")
    if kind[1] == "s":
        half = np.triu(matrix) if found.uplo[0] == "U" else np.tril(matrix).T
        matrix = half + np.triu(half, 1).T
    if kind[1] == "t" and found.diag[0] == "U":
        np.fill_diagonal(matrix, 1)
    labels = found.Dimnames.values() if isinstance(found.Dimnames, dict) else found.Dimnames
    coords = {f"dim_{k}": own for k, own in enumerate(labels) if own is not None}
    return xr.DataArray(matrix, coords, ("dim_0", "dim_1"), attrs={LAYERS_LAST: True})
