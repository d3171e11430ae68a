"""A network from its matrix, as a table or as a stored array."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._account import counted, noted, some
from .._reading import Reading
from ..cells import (
    Grid,
    Sheet,
    as_sheet,
    doubt_codes,
    hide_codes,
    is_value,
    node_labels,
    tidy,
    whole_numbers_alike,
    without_total_column,
)
from ..formats import COUNTS_FROM_0, LAYERS_LAST, STRUCTURE
from ._options import DIMS, LABEL_SOURCE, NetworkOptions

# A key of attrs: 1 if a nearly square matrix was taken for bipartite, by its labels alone.
IS_GUESSED = "is_guessed"


def labelled_sides(loaded: Any, reading: Reading) -> tuple[bool, bool]:
    """Whether a matrix has labels beside its rows, and whether it has them above its columns."""
    if not isinstance(loaded, Grid):
        sheet = as_sheet(loaded, reading, quiet=True)
        height, width = sheet.cells.shape
        return sheet.cells.iloc[
            :, 0
        ].dtype.kind not in "biuf" or width == height + 1, sheet.has_header
    corner, *header = loaded.row(0)
    side = loaded.below(0, most=max(len(header) + 1, 500))
    height = len(loaded.lines)
    are_distinct = all(len(set(own)) == len(own) > 2 for own in (side, header))
    if reading.header == 0:
        return not all(map(is_value, side)) or len(header) == height, False
    # The rows have labels if they are words, or if the corner or the header shows that they do.
    has_rows = (
        not all(map(is_value, side))
        or (not is_value(corner) and height != len(header) + 2)
        or (are_distinct and (not corner or set(side) == set(header)))
        or (not corner and not any(map(is_value, header)))
    )
    # R's write.table may number the rows of a square matrix, and give its columns no names.
    if len(header) == height > 3 and [corner, *side] == list(map(str, range(1, height + 1))):
        return True, False
    # The columns have labels if they are words, or if a square matrix has one row to spare.
    width = len(header) if has_rows else len(header) + 1
    has_spare_row = height == width + 1 and _could_be_labels([corner, *header][has_rows:])
    has_columns = not all(map(is_value, header)) or has_spare_row
    if has_rows and len(set(header)) == len(header) and not (corner and height == width):
        has_columns = True
    return has_rows, has_columns or bool(reading.header)


def _could_be_labels(cells: list[str]) -> bool:
    return all(cell.isdecimal() for cell in whole_numbers_alike(cells)) and len(set(cells)) == len(
        cells
    )


def from_table(loaded: Any, reading: Reading, absent: float | None = None) -> xr.DataArray:
    """The matrix in a table, whose labels may be on either side. `absent` fills its empty cells."""
    has_rows, has_columns = labelled_sides(loaded, reading)
    sheet = as_sheet(loaded, reading, has_columns)
    names = sheet.names[has_rows:]
    if not names:
        raise ValueError(f"{reading.name} has one column, so it holds no matrix.")
    names = without_total_column(reading.account, reading.name, names)
    senders = node_labels(sheet, sheet.names[0]) if has_rows else None
    values = sheet.numbers(names, place=reading.name)
    _settle_empty(sheet, names, values, absent)
    where = {(True, True): "labels on both sides", (False, False): "no labels"}
    sides = where.get((has_rows, has_columns), "labels on one side")
    reading.account.say(f"It holds a matrix with {sides}, and a row for each sender.")
    return _labelled(values, senders, names if has_columns else None, reading)


def _settle_empty(sheet: Sheet, names: list[str], values: np.ndarray, absent: float | None) -> None:
    """Fill the empty cells as asked, or warn if they may be the zeros that the matrix lacks."""
    is_hole = np.isnan(values)
    off_diagonal = np.eye(len(values), len(names)) == 0
    has_zeros = (values[off_diagonal] == 0).any()
    if not is_hole[off_diagonal].any() or (absent is None and has_zeros):
        return
    is_empty = np.column_stack([sheet.sample(name, len(values)) for name in names]) == ""
    if absent is not None:
        values[is_empty] = absent
        worth = "missing" if np.isnan(absent) else f"{absent:g}"
        sheet.reading.account.say(f"An empty cell is {worth}.")
    elif np.tril(is_empty, -1).any() and np.triu(is_empty, 1).any():
        sheet.reading.account.doubt(
            f"{sheet.reading.name} has empty cells and no zeros, and those cells are read as "
            "missing. If they mean no tie, give `absent=0`."
        )


def from_array(array: xr.DataArray, reading: Reading) -> xr.DataArray:
    """A stored matrix, or a stack of them with its layers put first."""
    if array.ndim not in (2, 3) or array.dtype.kind not in "biuf":
        raise ValueError(
            f"{reading.name} must hold a matrix of numbers or a stack of them, not an array of "
            f"{array.dtype} with the shape {array.shape}."
        )
    if set(DIMS) <= set(array.dims):
        array = array.transpose(..., *DIMS)
    elif array.ndim == 3:
        array = array.transpose(array.dims[_layer_axis(array)], ...)
    values = np.array(array.values, float)
    if hidden := hide_codes(values, reading.missing_codes()):
        reading.account.say(f"`missing` makes {counted(hidden, 'value')} missing.")
    doubt_codes(reading.account, reading.name, values)
    *layers, senders, receivers = (
        list(map(tidy, array.indexes[dim])) if dim in array.indexes else None for dim in array.dims
    )
    network = _labelled(values, senders, receivers, reading)
    if layers:
        network["layer"] = layers[0] or np.arange(1, len(values) + 1).astype(str)
    if structure := noted(array, STRUCTURE):
        network.attrs |= {STRUCTURE: structure, IS_GUESSED: 0}
    if noted(array, COUNTS_FROM_0) and noted(network, LABEL_SOURCE):
        network.attrs[LABEL_SOURCE] = "none"
    return network


def _layer_axis(array: xr.DataArray) -> int:
    """The axis that is not one of nodes, by the labels, the sizes or the habit of the format."""
    usual = [2, 0, 1] if noted(array, LAYERS_LAST) else [0, 2, 1]
    labels = [frozenset(array.indexes[dim]) if dim in array.indexes else dim for dim in array.dims]
    for traits, axes in [(labels, usual), (array.shape, usual[:2])]:
        for axis in axes:
            first, second = (trait for k, trait in enumerate(traits) if k != axis)
            if first == second:
                return axis
    return usual[0]


def _labelled(
    values: np.ndarray, senders: list[str] | None, receivers: list[str] | None, reading: Reading
) -> xr.DataArray:
    """Label the last two axes. Two sets of nodes make the network bipartite."""
    height, width = values.shape[-2:]
    attrs: dict[str, Any] = {}
    receivers = None if receivers is None else whole_numbers_alike(receivers)
    if senders is not None and receivers is not None:
        receivers = _spelled_as(senders, receivers, reading)
    elif height == width:
        # In a square matrix, the labels of one side serve for both.
        senders = receivers = senders or receivers
    if senders is None and receivers is None:
        attrs[LABEL_SOURCE] = "counted"
    rows, columns = (
        np.array(own or range(1, size + 1)).astype(str)
        for own, size in [(senders, height), (receivers, width)]
    )
    share_none = senders is None or receivers is None or not _are_mostly_shared(rows, columns)
    if set(rows) != set(columns) and share_none:
        attrs[STRUCTURE] = "bipartite"
        attrs[IS_GUESSED] = int(abs(height - width) <= 1)
    dims = ("layer", *DIMS)[-values.ndim :]
    return xr.DataArray(values, dict(zip(DIMS, (rows, columns), strict=True)), dims, attrs=attrs)


def _are_mostly_shared(rows: np.ndarray, columns: np.ndarray) -> bool:
    """Whether both sides are meant to be the same nodes, though some labels may be wrong."""
    shared = set(map(_plain, rows)) & set(map(_plain, columns))
    return bool(set(rows) & set(columns)) or len(shared) > 0.7 * max(len(rows), len(columns))


def _plain(label: str) -> str:
    """A label without what R's `make.names` or another letter case would change."""
    return re.sub(r"\W", ".", re.sub(r"^[xv](?=[\d\W])", "", label.casefold()))


def _spelled_as(rows: list[str], columns: list[str], reading: Reading) -> list[str]:
    """The column labels as the rows spell them, if they differ as R's names do or in case."""

    spelling = {_plain(label): label for label in rows}
    are_alike = len(spelling) == len(rows) and sorted(map(_plain, columns)) == sorted(spelling)
    if not are_alike or set(rows) == set(columns):
        return columns
    odd = next(label for label in columns if label not in rows)
    reading.account.say(
        f"The columns are the rows' nodes, so {odd!r} is {spelling[_plain(odd)]!r}."
    )
    return [spelling[_plain(label)] for label in columns]


def as_asked(network: xr.DataArray, options: NetworkOptions, reading: Reading) -> xr.DataArray:
    """A matrix with the structure and the nodes that were asked for, and no diagonal."""
    structure = options.structure or noted(network, STRUCTURE)
    if structure:
        network.attrs[STRUCTURE] = structure
    doubt_two_sets(network, reading, is_confirmed=options.structure is not None)
    rows, columns = (network.indexes[dim] for dim in DIMS)
    if structure != "bipartite":
        if set(rows) != set(columns) or rows.has_duplicates or columns.has_duplicates:
            raise ValueError(
                f"{reading.name} has the rows {some(rows)} and the columns {some(columns)}, which "
                "are not the same nodes, each once. For two sets, give `structure='bipartite'`."
            )
        network = network.sel(receiver=rows.to_numpy(str)).copy()
        diagonal = np.arange(len(rows))
        network.values[..., diagonal, diagonal] = np.nan
    if structure == "undirected":
        _mirror(network.values, reading)
    return network if options.nodes is None else _with_nodes(network, options, reading)


def doubt_two_sets(network: xr.DataArray, reading: Reading, is_confirmed: bool = False) -> None:
    """Warn of a matrix that may be bipartite only through a slip."""
    if network.attrs.pop(IS_GUESSED, 0) and not is_confirmed:
        reading.account.doubt(
            f"{reading.name} is nearly or wholly square, but its rows and columns are not the same "
            "nodes, so it is read as bipartite. Mend it, or confirm with `structure='bipartite'`."
        )


def _mirror(ties: np.ndarray, reading: Reading) -> None:
    """Complete a matrix that has each tie once, with nothing or 0 in the other direction."""
    reverse = ties.swapaxes(-1, -2).copy()
    is_tie = np.nan_to_num(ties) != 0
    is_open = np.isnan(ties)
    if not (is_tie & is_tie.swapaxes(-1, -2)).any():
        is_open |= is_tie.swapaxes(-1, -2)
    if (is_open & ~np.isnan(reverse)).any():
        ties[is_open] = reverse[is_open]
        reading.account.say("A tie that is given in one direction serves both.")


def _with_nodes(network: xr.DataArray, options: NetworkOptions, reading: Reading) -> xr.DataArray:
    sides = [options.nodes_side] if noted(network, STRUCTURE) == "bipartite" else list(DIMS)
    labels = pd.Index(network.indexes[sides[0]], dtype=object)
    nodes = options.nodes
    source = network.attrs.pop(LABEL_SOURCE, None)
    is_by_position = source == "none" or (source == "counted" and set(nodes) != set(labels))
    if is_by_position and len(nodes) == len(labels):
        reading.account.say("Its rows are taken to be in the order of the list of nodes.")
        return network.assign_coords(dict.fromkeys(sides, nodes.to_numpy(str)))
    options.require_known(labels, reading)
    in_network = [label for dim in DIMS for label in network.indexes[dim]]
    if len(unused := nodes.difference(in_network)):
        reading.account.doubt(f"{reading.name} lacks the nodes {some(unused)}, which are left out.")
    return network.sel(dict.fromkeys(sides, nodes[nodes.isin(labels)].to_numpy(str)))
