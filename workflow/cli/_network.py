"""The network models on the command line."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pymc_multiway as pmw

from ._entry import RANK, VALUE, Arguments, Entry, Option, Request, only

if TYPE_CHECKING:
    import xarray as xr

_PANEL = "Networks"
FAMILY = Option(
    "family",
    str,
    "normal, binary, ordinal, row_ranked, fixed_rank, censored_binary or tobit.",
    _PANEL,
)
STRUCTURE = Option("structure", str, "directed, undirected or bipartite.", _PANEL, after="family")
LIMIT = Option("limit", int, "The most ties that a node could name.", _PANEL)
LAYOUT = Option("layout", str, "edges or matrix, if the file does not show it.", _PANEL)
LAYER = Option("layer", str, "An edge list's column of times or repeats.", _PANEL)
NODES = Option("nodes", str, "A node table, with the labels in its first column.", _PANEL)
SENDER = Option("sender", list[str], "Its column as a covariate of senders. Repeatable.", _PANEL)
RECEIVER = Option("receiver", list[str], "The same for receivers.", _PANEL)
ATTRIBUTE = Option(
    "attribute", list[str], "Its column to model jointly. Repeatable.", _PANEL, after="receiver"
)
DYAD = Option("dyad", list[str], "NAME=FILE, a covariate of pairs. Repeatable.", _PANEL)

# The options that name columns of the node table, and the builder's argument for each.
_NODE_ARGUMENTS = {"sender": "sender", "receiver": "receiver", "attribute": "attributes"}


def is_array_file(path: Path) -> bool:
    return path.suffix.lower() in (".npy", ".nc")


def _read_matrix(
    path: Path, layout: str | None, reading: dict[str, Any], **edge_options: Any
) -> "xr.DataArray":
    """A network from an array's file, an edge list or a table that holds its matrix."""
    from ...datasets.readers import looks_like_edges

    if layout not in ("edges", "matrix", None):
        raise ValueError(f"--layout must be edges or matrix, not {layout!r}.")
    if is_array_file(path):
        return pmw.datasets.read_array(path, part=reading.get("part"))
    names_a_column = edge_options.get("value") or edge_options.get("layer")
    seems_edges = names_a_column or looks_like_edges(path, **only(reading, "part", "encoding"))
    if layout == "edges" or (layout is None and seems_edges):
        return pmw.datasets.read_edges(path, **edge_options, **reading)
    return pmw.datasets.read_adjacency(path, **reading)


def read_dyads(request: Request, **edge_options: Any) -> "dict[str, xr.DataArray]":
    """The covariate of each --dyad. One without NAME= is named after its file."""
    reading = only(request.reading, "encoding", "decimal")
    covariates = {}
    for text in request.options.get("dyad", []):
        name, path = text.split("=", 1) if "=" in text else (Path(text).stem, text)
        covariates[name] = _read_matrix(Path(path), None, reading, **edge_options)
    return covariates


def _family(request: Request, Y: "xr.DataArray") -> str:
    """The family that was given, which ties of 0 and 1 do not need."""
    is_binary = (Y.isnull() | Y.isin([0, 1])).all()
    if is_binary and "family" not in request.options:
        return "binary"
    return request.required("family", "since the ties are not all 0 or 1")


def _ame(request: Request) -> Arguments:
    options = request.options
    structure = options.get("structure", "directed")
    is_bipartite = structure == "bipartite"
    table = None
    if "nodes" in options:
        reading = only(request.reading, "encoding", "decimal")
        table = pmw.datasets.read_nodes(options["nodes"], **reading)

    nodes: Any = None if table is None or is_bipartite else table.index
    Y = _read_matrix(
        request.path,
        options.get("layout"),
        request.reading,
        structure=structure,
        nodes=nodes,
        **request.given("value", "layer"),
    )
    keywords = request.given("rank", "limit", "structure")
    keywords["family"] = _family(request, Y)

    # A covariate's edge list may leave out some of the network's nodes.
    if not is_bipartite and Y.dims[-1] in Y.coords:
        nodes = Y[Y.dims[-1]].values
    keywords["dyad"] = read_dyads(request, structure=structure, nodes=nodes)

    for name in request.given(*_NODE_ARGUMENTS):
        if table is None:
            raise ValueError(f"--{name} names a column of the node table, so it needs --nodes.")
        columns = request.columns(name, table, Path(options["nodes"]))
        keywords[_NODE_ARGUMENTS[name]] = table[columns]
    return Y, keywords


def _ame_attributes(request: Request) -> Arguments:
    arguments = _ame(request)
    request.required("attribute", "a column of --nodes")
    return arguments


_SHARED = [FAMILY, RANK, LIMIT, LAYOUT, VALUE, LAYER, NODES, SENDER, RECEIVER, DYAD]

ENTRIES = [
    Entry(
        name="ame",
        about="a network: directed, undirected, bipartite or repeated",
        options=[*_SHARED, STRUCTURE],
        arguments=_ame,
        thin=4,
    ),
    Entry(
        name="ame_attributes",
        about="a directed network with its nodes' attributes",
        options=[*_SHARED, ATTRIBUTE],
        arguments=_ame_attributes,
        thin=4,
    ),
]
