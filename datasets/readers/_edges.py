"""A network from an edge list. Node labels are always text."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._memory import require_room_for_cells
from ._cell_values import is_value, natural_order
from ._columns import (
    FilePath,
    as_cells,
    find_columns,
    load,
    reading,
    require_numbers,
    require_unique,
    with_types,
)
from ._grid import Grid, tidy

_log = logging.getLogger("pymc_multiway")

_ENDS = {
    "sender": ("sender", "from", "source", "ego"),
    "receiver": ("receiver", "to", "target", "alter"),
}


def _some(labels: Iterable[Any]) -> str:
    """The first five labels, and how many more there are, for a message."""
    labels = list(labels)
    shown = ", ".join(map(repr, labels[:5]))
    return f"{shown} and {len(labels) - 5} more" if len(labels) > 5 else shown


def _has_header(loaded: Grid | pd.DataFrame) -> bool:
    """Whether an edge list has a header. It has none if its first row could be an edge."""
    if isinstance(loaded, pd.DataFrame):
        return True
    first, *rest = loaded.rows
    ends_recur = any(cell in row[:2] for cell in first[:2] for row in rest)
    ends_are_values = all(cell and is_value(cell) for cell in first[:2])
    could_be_edge = (ends_recur or ends_are_values) and all(map(is_value, first[2:]))
    return not could_be_edge


def _end_columns(
    path: Path, cells: pd.DataFrame, given: dict[str, str | None], taken: list[str]
) -> list[str]:
    """The columns of senders and receivers: as given, by a usual name, or the first free ones."""
    found = {}
    for end, name in given.items():
        usual = [x for x in cells if x.casefold() in _ENDS[end]]
        found[end] = find_columns(path.name, cells, [name])[0] if name else next(iter(usual), None)
    others = (x for x in cells if x not in [*found.values(), *taken])
    ends = [name or next(others, None) for name in found.values()]
    if ends[0] is None or ends[1] is None or ends[0] == ends[1]:
        raise ValueError(f"{path.name} needs a column of senders and another of receivers.")
    return [ends[0], ends[1]]


def read_edges(
    path: FilePath,
    sender: str | None = None,
    receiver: str | None = None,
    value: str | None = None,
    *,
    layer: str | None = None,
    nodes: Iterable[Any] | None = None,
    structure: str = "directed",
    absent: float = 0.0,
    part: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """Read a network from a table with a row for each tie.

    Parameters
    ----------
    path
        A CSV, TSV, Excel, Parquet, Stata or R data file.
    sender, receiver
        The columns of the ties' two ends; by default those with names such as from and to, or else
        the first two.
    value
        The column of the ties' values, needed if there are several others. With none, ties are 1.
    layer
        A column that tells repeated networks apart.
    nodes
        All labels, if some nodes have no tie; for a bipartite network, those of the senders.
    structure
        "directed", "undirected" or "bipartite".
    absent
        The value of a pair that has no row. NaN makes it missing.
    part
        The sheet or the R object, if the file has several.
    encoding
        The encoding of a text file, such as "cp1252", if the file does not show it.
    decimal
        The decimal mark, "." or ",", if the numbers do not show it.

    Returns
    -------
    xarray.DataArray
        The (sender, receiver) matrix, or (layer, sender, receiver) with `layer`. Labels are text,
        and the diagonal is NaN unless the network is bipartite.

    Examples
    --------
    >>> import pandas as pd, pymc_multiway as pmw
    >>> ties = pd.DataFrame({"from": ["Ann", "Bo"], "to": ["Bo", "Cy"]})
    >>> ties.to_csv("ties.csv", index=False)
    >>> pmw.datasets.read_edges("ties.csv").shape
    (3, 3)
    """
    if structure not in ("directed", "undirected", "bipartite"):
        raise ValueError(
            f"`structure` must be 'directed', 'undirected' or 'bipartite', not {structure!r}."
        )
    with reading(path) as file:
        loaded = load(file, part, encoding)
        names_a_column = bool(sender or receiver or value or layer)
        cells = as_cells(file, loaded, has_header=names_a_column or _has_header(loaded))
        layers = find_columns(file.name, cells, [layer]) if layer else []
        values = find_columns(file.name, cells, [value]) if value else []
        ends = _end_columns(file, cells, {"sender": sender, "receiver": receiver}, layers + values)
        values = values or [x for x in cells if x not in ends + layers]
        if len(values) > 1:
            raise ValueError(
                f"{file.name} has the further columns {_some(values)}. Name the ties' one as "
                "`value`."
            )
        table = with_types(file, loaded, cells[layers + ends + values], layers + ends, decimal)
        weights = require_numbers(file, table[values[0]]) if values else np.ones(len(table))
        require_unique(file, table[layers + ends], "tie")

        is_bipartite = structure == "bipartite"
        named = natural_order(table[ends[0] if is_bipartite else ends].to_numpy().ravel())
        folded = named.str.casefold()
        if folded.has_duplicates:
            raise ValueError(
                f"{file.name} has {_some(named[folded.duplicated(keep=False)])}, which differ "
                "only in letter case."
            )
        rows = named
        if nodes is not None:
            rows = _with_isolates(file, named, natural_order(map(tidy, nodes)))
        columns = natural_order(table[ends[1]]) if is_bipartite else rows
        axes = [*(natural_order(table[name]) for name in layers), rows, columns]
        shape = list(map(len, axes))
        require_room_for_cells("A network", shape, "Use a part of it.")
        where = [
            axis.get_indexer(table[name]) for axis, name in zip(axes, layers + ends, strict=True)
        ]
        *in_layer, senders, receivers = where
        ties = np.full(shape, float(absent))
        ties[*where] = weights
        if structure == "undirected":
            ties[*in_layer, receivers, senders] = weights
            odd = table.index[~np.isclose(ties[*where], weights, equal_nan=True)]
            if len(odd):
                raise ValueError(
                    f"{file.name}, line {odd[0]}, gives a pair another value than its reverse has."
                )
        if not is_bipartite:
            loops = np.count_nonzero(senders == receivers)
            if loops:
                _log.warning(
                    "%s has %d ties of a node to itself, which are left out.", file.name, loops
                )
            ties[..., np.eye(len(rows), dtype=bool)] = np.nan
    dims = ["layer", *_ENDS] if layers else list(_ENDS)
    coords = {dim: axis.to_numpy(str) for dim, axis in zip(dims, axes, strict=True)}
    return xr.DataArray(ties, coords, dims)


def _with_isolates(path: Path, named: pd.Index, nodes: pd.Index) -> pd.Index:
    """Check that `nodes` has all that the file names, and warn of those with no tie."""
    unknown = named.difference(nodes)
    if len(unknown):
        raise ValueError(
            f"{path.name} has {_some(unknown)}, which the list of nodes lacks. That has "
            f"{_some(nodes)}."
        )
    alone = nodes.difference(named)
    if len(alone):
        _log.warning("The nodes %s have no tie in %s.", _some(alone), path.name)
    return nodes


def looks_like_edges(path: FilePath, part: str | None = None, encoding: str | None = None) -> bool:
    """Whether a file holds an edge list rather than an adjacency matrix.

    An edge list has a column of receivers or a second column of labels, or is long and narrow.
    """
    with reading(path) as file:
        cells = as_cells(file, load(file, part, encoding))
    if {name.casefold() for name in cells} & set(_ENDS["receiver"]) or cells.shape[1] < 3:
        return True
    has_labels = not cells.iloc[:, 1].map(tidy).map(is_value).all()
    return has_labels or (
        cells.shape[1] <= 4 and len(cells) > 4 and cells.iloc[:, 0].duplicated().any()
    )
