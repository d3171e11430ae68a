"""Which format a file has, and which reader gets it."""

import re
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xarray as xr

from .._in_memory import as_pandas, is_graph
from .._reading import Reading, is_path
from ._arrays import matlab_array, matrix_market, netcdf_array, numpy_array
from ._encoding import as_utf8
from ._graphs import attribute_edges, gexf, gml, graphml, pajek
from ._r_data import r_object
from ._tables import labelled_frame, parquet_frame, workbook_grid
from ._text import text_grid
from ._ucinet import ucinet
from ._unpacking import first_bytes, unpacked

_Format = tuple[str, Callable[[Any, Reading], Any]]

_WORKBOOK: _Format = "a workbook", workbook_grid
_BY_SUFFIX: dict[str, _Format] = {
    **dict.fromkeys((".parquet", ".pq"), ("a Parquet file", parquet_frame)),
    **dict.fromkeys((".rda", ".rdata", ".rds"), ("a file of R data", r_object)),
    **dict.fromkeys((".nc", ".nc4", ".netcdf", ".cdf"), ("a NetCDF file", netcdf_array)),
    **dict.fromkeys((".npy", ".npz"), ("a NumPy file", numpy_array)),
    **dict.fromkeys((".sav", ".zsav", ".por"), ("an SPSS file", labelled_frame)),
    **dict.fromkeys((".sas7bdat", ".xpt"), ("a SAS file", labelled_frame)),
    ".dta": ("a Stata file", labelled_frame),
}
# Text formats are known by how they begin, since .dat, .net and .txt may be anything.
_BY_CONTENT: dict[str, _Format] = {
    r"\s*%%MatrixMarket": ("a MatrixMarket file", matrix_market),
    r"\s*(<[?!][\s\S]*)?<graphml": ("a GraphML file", graphml),
    r"\s*(<[?!][\s\S]*)?<gexf": ("a GEXF file", gexf),
    r"(\s*(#|creator|version).*\n)*\s*graph\s*\[": ("a GML file", gml),
    r"(\s*%.*\n)*\s*\*(vertices|network)\b": ("a Pajek file", pajek),
    r"\s*dl[\s,]+(n[rcm]?\s*(=|\s\d)|format\b)": ("a UCINET DL file", ucinet),
    r"(#.*\n|\n)*[^\s,]+[ \t,][^\s,]+[ \t,]\{('.*)?\} *(\n|$)": (
        "an edge list of networkx",
        attribute_edges,
    ),
}
_UNREAD_SUFFIXES = {
    **dict.fromkeys((".json", ".jsonl", ".geojson"), "JSON"),
    **dict.fromkeys((".pkl", ".pickle", ".gpickle"), "a Python pickle"),
    **dict.fromkeys((".h5", ".hdf5", ".hdf"), "HDF5"),
    **dict.fromkeys((".doc", ".docx", ".odt", ".pptx"), "a document"),
    **dict.fromkeys((".feather", ".arrow"), "Feather"),
    **dict.fromkeys((".dot", ".gv"), "Graphviz"),
    **dict.fromkeys((".##h", ".##d"), "UCINET's binary format"),
    ".adjlist": "an adjacency list of networkx",
    ".lgl": "LGL",
    ".vna": "NetDraw's VNA",
    ".gephi": "a Gephi project",
    ".numbers": "Apple's Numbers",
    ".sas7bcat": "a SAS catalogue",
}
_UNREAD_STARTS = {
    rb"%PDF": "PDF",
    rb"SQLite format": "an SQLite database",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|(?s:.{257})ustar": "an archive to be unpacked first",
}


def load(source: Any, reading: Reading) -> Any:
    """What a file holds: a `Grid` of text, a frame, an array or a graph."""
    if not is_path(source):
        source = as_pandas(source)
        if not (isinstance(source, pd.DataFrame | xr.DataArray) or is_graph(source)):
            raise ValueError(
                f"Give a path, a data frame or a graph, not a {type(source).__name__}."
            )
        return source
    path = Path(source)
    if not path.is_file():
        raise ValueError(f"There is no file {str(path)!r}.")
    kind = "a packed file"
    try:
        with TemporaryDirectory() as folder:
            path = unpacked(path, Path(folder), reading)
            (kind, read), content = _format_of(path, reading)
            if read is not text_grid:
                reading.account.say(f"{reading.name} is {kind}.")
            loaded = read(content, reading)
    except Exception as error:
        if type(error) is ValueError and (reading.name in str(error) or "`" in str(error)):
            raise
        raise ValueError(f"{reading.name} cannot be read as {kind}: {error}") from error
    if read is text_grid:
        loaded.is_sparse_tensor = path.suffix.lower() == ".tns"
    return loaded


def _format_of(path: Path, reading: Reading) -> tuple[_Format, Path | str | bytes]:
    """The format, and what its reader takes: the path, or the text."""
    suffix = path.suffix.lower()
    start = first_bytes(path)
    unread = [name for mark, name in _UNREAD_STARTS.items() if re.match(mark, start)]
    if suffix in _UNREAD_SUFFIXES or unread:
        raise _unread(reading, _UNREAD_SUFFIXES.get(suffix) or unread[0])
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix], path
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _WORKBOOK, path
    if start.startswith(b"MATLAB") or (suffix == ".mat" and 0 in start[:4]):
        return ("a MATLAB file", matlab_array), path
    text = as_utf8(path, reading)
    head = text[:4000].decode(errors="ignore")
    for pattern, found in _BY_CONTENT.items():
        if re.match(pattern, head, re.IGNORECASE):
            return found, text.decode()
    if re.match(r"\s*<(\?xml|!doctype|html|table)", head, re.IGNORECASE):
        raise _unread(reading, "XML or HTML")
    if re.match(r'\s*(\[\s*)?\{\s*"', head):
        raise _unread(reading, "JSON")
    return ("text", text_grid), text


def _unread(reading: Reading, name: str) -> ValueError:
    return ValueError(
        f"{reading.name} is {name}, which is not a format that can be read. Export its data as "
        "CSV, or a network as GraphML."
    )
