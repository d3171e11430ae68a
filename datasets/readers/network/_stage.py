"""From whatever a file holds to a network, with its account."""

from typing import Any

import numpy as np
import xarray as xr

from .._account import ACCOUNT, noted
from .._in_memory import is_graph
from .._reading import Reading, reading_of
from ..cells import IS_FREQUENCIES, Grid, as_sheet, hide_codes, tidy
from ..formats import IS_MATRIX, LAYERS_LAST, STRUCTURE, load
from ._description import describe_network, doubt_direction
from ._edges import from_edges
from ._graph import from_graph
from ._layout import edges_have_header, guessed_layout
from ._matrix import as_asked, doubt_two_sets, from_array, from_table
from ._nominations import from_nominations
from ._options import DIMS, HAS_NODE_TABLE, UNLISTED, NetworkOptions

# R and MATLAB keep an edge list as a matrix too, but not one with more columns than this.
_MOST_EDGE_COLUMNS = 3


def network_from(source: Any, options: NetworkOptions, **file_options: Any) -> xr.DataArray:
    """Read a network of any format and layout. Every reader of networks comes here."""
    with reading_of(source, **file_options) as reading:
        network = _network(load(source, reading), reading, options)
        if not network.size:
            raise ValueError(f"{reading.name} has no ties.")
        structure = noted(network, STRUCTURE)
        if options.is_covariate:
            pairs = " x ".join(map(str, network.shape))
            reading.account.say(f"Read a covariate of {pairs} pairs from {reading.name}.")
            if noted(network, UNLISTED) == 0 and structure in (None, "directed"):
                _doubt_one_way(network, reading)
        else:
            reading.account.say(
                f"Read {describe_network(network.values, structure or 'directed')}."
            )
            if structure is None:
                doubt_direction(reading.account, network.values, reading.name, is_file=True)
        reading.account.attached_to(network)
        for name in set(network.coords) - set(network.dims):
            network[name].attrs[ACCOUNT] = network.attrs[ACCOUNT]
        return network


def _doubt_one_way(covariate: xr.DataArray, reading: Reading) -> None:
    is_set = np.abs(covariate.values) > 0
    if not (is_set & is_set.swapaxes(-1, -2)).any():
        reading.account.doubt(
            f"{reading.name} lists no pair in both directions, and the other direction is read as "
            "0. If the covariate is symmetric, list both."
        )


def matrix_from(source: Any, **file_options: Any) -> xr.DataArray:
    """Read a matrix as it is written, with its diagonal."""
    with reading_of(source, **file_options) as reading:
        loaded = load(source, reading)
        if is_graph(loaded):
            matrix = _from_graph(loaded, reading, NetworkOptions())
        elif isinstance(loaded, xr.DataArray):
            matrix = from_array(loaded, reading)
        else:
            matrix = from_table(loaded, reading)
        doubt_two_sets(matrix, reading)
        rows, columns = (matrix.indexes[dim] for dim in DIMS)
        if set(rows) == set(columns) and rows.is_unique and columns.is_unique:
            ties = as_asked(matrix.copy(), NetworkOptions(), reading).values
            structure = noted(matrix, STRUCTURE)
            reading.account.say(f"Read {describe_network(ties, structure or 'directed')}.")
        else:
            reading.account.say(f"Read {describe_network(matrix.values, 'bipartite')}.")
        return reading.account.attached_to(matrix)


def _network(loaded: Any, reading: Reading, options: NetworkOptions) -> xr.DataArray:
    if is_graph(loaded):
        _refuse_unused(reading, options, "a graph", ("value", "repeats"))
        return as_asked(_from_graph(loaded, reading, options), options, reading)
    is_array = isinstance(loaded, xr.DataArray)
    if is_array and options.layers_last:
        loaded = loaded.assign_attrs({LAYERS_LAST: True})
    layout = options.layout
    if layout is None and is_array and not _may_list_edges(loaded, options):
        layout = "matrix"
    layout = layout or guessed_layout(loaded, reading, options)
    if layout == "edges":
        _refuse_unused(reading, options, "an edge list", _EDGE_OPTIONS)
        sheet = as_sheet(loaded, reading, edges_have_header(loaded, reading, options))
        return from_edges(sheet, options, loaded.structure if isinstance(loaded, Grid) else None)
    if layout == "nominations":
        _refuse_unused(reading, options, "a table of nominations", ("sender", "ranked"))
        has_header = not isinstance(loaded, Grid) or loaded.row(0)[0] not in _all_cells(loaded)
        matrix = from_nominations(as_sheet(loaded, reading, has_header), options)
    else:
        _refuse_unused(reading, options, "a matrix", ())
        matrix = (
            from_array(loaded, reading) if is_array else from_table(loaded, reading, options.absent)
        )
    return as_asked(matrix, options, reading)


def _all_cells(grid: Grid) -> set[str]:
    return {cell for k in range(len(grid.columns)) for cell in grid.below(k) if cell}


_EDGE_OPTIONS = ("sender", "receiver", "value", "layer", "covariates", "repeats", "levels")


def _refuse_unused(reading: Reading, options: NetworkOptions, kind: str, used: tuple) -> None:
    """An option that would have no effect shows that the file is not what the user thinks."""
    for name in (*_EDGE_OPTIONS, "ranked"):
        given = getattr(options, name)
        is_given = given is not None and given not in ((), []) and given is not False
        if is_given and name not in used and not options.is_covariate:
            raise ValueError(f"{reading.name} is read as {kind}, which has no use for `{name}`.")


def _may_list_edges(array: xr.DataArray, options: NetworkOptions) -> bool:
    if array.ndim != 2 or noted(array, IS_MATRIX) or noted(array, IS_FREQUENCIES):
        return False
    height, width = array.shape
    is_narrow = width <= _MOST_EDGE_COLUMNS < height and options.structure != "bipartite"
    return is_narrow or array.dtype.kind not in "biuf" or bool(options.named_columns)


def _from_graph(graph: Any, reading: Reading, options: NetworkOptions) -> xr.DataArray:
    frame, structure = from_graph(
        graph, reading.account, options.structure, options.value, repeats=options.repeats
    )
    coords = {dim: [tidy(node) for node in own] for dim, own in zip(DIMS, frame.axes, strict=True)}
    values = frame.to_numpy(float, copy=True)
    hide_codes(values, reading.missing_codes())
    return xr.DataArray(values, coords, DIMS, attrs={STRUCTURE: structure, HAS_NODE_TABLE: 1})
