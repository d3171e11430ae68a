"""A table from CSV, TSV, Excel, Parquet, Stata or R data."""

import logging
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ._cell_values import is_number
from ._columns import FilePath, as_cells, find_columns, load, reading, require_nodes, with_types
from ._grid import Grid

_log = logging.getLogger("pymc_multiway")


def read_table(
    path: FilePath,
    labels: str | Sequence[str] = (),
    *,
    part: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a table with a header.

    Titles, empty rows and stray spaces are passed over, and the separator is found. A column is
    numeric if all its cells are numbers or missing, and none has a leading zero as in 007.

    Parameters
    ----------
    path
        A CSV, TSV, Excel, Parquet, Stata or R data file.
    labels
        Columns that stay text as it is written, with nothing missing.
    part
        The sheet or the R object, if the file has several.
    encoding
        The encoding of a text file, such as "cp1252", if the file does not show it.
    decimal
        The decimal mark, "." or ",", if the numbers do not show it.

    Returns
    -------
    pandas.DataFrame
        The table, with its rows numbered from 0.
    """
    with reading(path) as file:
        loaded = load(file, part, encoding)
        cells = as_cells(file, loaded)
        if isinstance(loaded, Grid) and all(map(is_number, loaded.rows[0])):
            _log.warning(
                "%s has only numbers in its first row, which is read as the header.", file.name
            )
        named = find_columns(file.name, cells, [labels] if isinstance(labels, str) else labels)
        return with_types(file, loaded, cells, named, decimal).reset_index(drop=True)


def read_nodes(path: FilePath, label: str | None = None, **options: Any) -> pd.DataFrame:
    """Read a table with a row for each node.

    Parameters
    ----------
    path
        A CSV, TSV, Excel, Parquet, Stata or R data file.
    label
        The column of the nodes' labels, which must be distinct; by default the first.
    **options
        `part`, `encoding` and `decimal`, which mean what they do in `read_table`.

    Returns
    -------
    pandas.DataFrame
        The other columns, with the labels as text in an index named "node".
    """
    with reading(path) as file:
        loaded = load(file, options.pop("part", None), options.pop("encoding", None))
        cells = as_cells(file, loaded)
        label = cells.columns[0] if label is None else find_columns(file.name, cells, [label])[0]
        options.setdefault("decimal", None)
        table = with_types(file, loaded, cells, [label], **options)
        require_nodes(file, table[[label]])
        return table.set_index(label).rename_axis("node")
