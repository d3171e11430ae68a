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
    """A table with a header, from CSV, TSV, Excel, Parquet, Stata or R data.

    Titles, empty rows and stray spaces are passed over, and the separator is found. A column is
    numeric if all its cells are numbers or missing, and none has a leading zero as in 007.

    Parameters
    ----------
    labels
        Columns that stay text as it is written, with nothing missing.
    part
        The sheet or the R object, if the file has several.
    encoding, decimal
        For a file that does not show them.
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
    """A table with a row for each node, indexed by the text in `label`, or in the first column.

    `options` are `part`, `encoding` and `decimal`, as for `read_table`.
    """
    with reading(path) as file:
        loaded = load(file, options.pop("part", None), options.pop("encoding", None))
        cells = as_cells(file, loaded)
        (label,) = cells.columns[:1] if label is None else find_columns(file.name, cells, [label])
        table = with_types(file, loaded, cells, [label], **{"decimal": None} | options)
        require_nodes(file, table[[label]])
        return table.set_index(label).rename_axis("node")
