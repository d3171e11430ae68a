"""A network's ties from a matrix, a stack of matrices, a sparse matrix or a graph."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from ...datasets.readers import ACCOUNT, STRUCTURE, Account, as_pandas, from_graph, noted
from ...datasets.readers import is_graph as is_graph
from ...machine import require_room
from .changing_nodes import all_nodes, among
from .dims import DYAD
from .labels import Nodes, axis_labels, find, is_default, listed, numbers, require_unique
from .square import matched_columns, symmetric

_STRUCTURES = ("directed", "undirected", "bipartite")
_BYTES_PER_CELL = 150


@dataclass(frozen=True)
class Ties:
    values: np.ndarray  # ([layers,] senders, receivers); NaN where missing and on the diagonal
    senders: Nodes
    receivers: Nodes  # the same object, unless the network is bipartite
    layers: pd.Index | None
    structure: str

    def presence(self) -> dict[Nodes, np.ndarray]:
        """For the nodes of each side, whether each has an observed tie in each layer."""
        is_seen = ~np.isnan(self.values)
        if self.senders is self.receivers:
            return {self.senders: is_seen.any(-1) | is_seen.any(-2)}
        return {self.senders: is_seen.any(-1), self.receivers: is_seen.any(-2)}


def as_matrix(data: Any, structure: str = "directed", account: Account | None = None) -> Any:
    """A sparse matrix or a graph made dense, or a DataArray with senders before receivers."""
    if sparse.issparse(data):
        _require_memory(data.shape)
        return data.toarray()
    if is_graph(data):
        return from_graph(data, account or Account(), structure)[0]
    data = _with_row_labels(as_pandas(data))
    is_named = isinstance(data, xr.DataArray) and set(data.dims) >= set(DYAD)
    return data.transpose(..., *DYAD) if is_named else data


def _with_row_labels(data: Any) -> Any:
    """A frame with no index, as those of Polars are, may have its labels in its first column."""
    has_no_index = isinstance(data, pd.DataFrame) and data.size and is_default(data.index)
    if has_no_index and pd.api.types.infer_dtype(data.iloc[:, 0]) in ("string", "categorical"):
        first = data.iloc[:, 0].astype(str)
        if pd.to_numeric(first, errors="coerce").isna().any():
            return data.set_index(data.columns[0])
    return data


def _require_memory(shape: tuple[int, ...]) -> None:
    job = f"A network of {shape[0]:,} nodes is fitted as a dense matrix, which"
    require_room(job, _BYTES_PER_CELL * math.prod(shape), "Use a part of it.")


def split_layers(data: Any, is_bipartite: bool) -> tuple[list, pd.Index | None] | None:
    """The matrices of repeated networks and their labels, or None for a single network."""
    if isinstance(data, Mapping):
        return list(data.values()), pd.Index(list(data))
    if isinstance(data, list | tuple) and data:
        first = data[0]
        if is_graph(first) or len(getattr(first, "shape", ())) == 2:
            return list(data), None
    if is_graph(data) or sparse.issparse(data) or isinstance(as_pandas(data), pd.DataFrame):
        return None
    stack = as_matrix(data) if isinstance(data, xr.DataArray) else numbers("`Y`", data)
    if stack.ndim != 3:
        return None
    stack = xr.DataArray(stack)
    # As in amen, the layers may come last.
    if not is_bipartite and stack.shape[0] == stack.shape[1] != stack.shape[2]:
        stack = stack.transpose(stack.dims[2], ...)
    return list(stack), stack.indexes.get(stack.dims[0])


def read_ties(
    Y: Any, structure: str | None = None, is_weighted: bool = True, account: Account | None = None
) -> Ties:
    """Check one network or repeated ones, and put all their nodes in one order."""
    account = account or Account()
    structure = noted(Y, STRUCTURE) if structure is None else structure
    if structure not in (*_STRUCTURES, None):
        raise ValueError(f"`structure` must be one of {listed(_STRUCTURES)}, not {structure!r}.")
    split = split_layers(Y, structure == "bipartite")
    matrices, layers = split or ([Y], None)
    if split and layers is None:
        layers = pd.RangeIndex(len(matrices))
    if not matrices:
        raise ValueError("`Y` holds no network.")
    # The first network's own structure, if it has one, serves for all.
    structure = structure or noted(matrices[0], STRUCTURE)
    read = []
    for matrix in matrices:
        if is_graph(matrix):
            matrix, structure = from_graph(matrix, account, structure, is_binary=not is_weighted)
        structure = structure or "directed"
        read.append(_read_matrix(as_matrix(matrix), structure == "bipartite"))
    read = _among_all_nodes(read, all(map(is_graph, matrices)), account)
    first, senders, receivers = read[0]
    stack = []
    for position, (values, rows, columns) in enumerate(read):
        if values.shape != first.shape:
            raise ValueError(
                "The networks in `Y` must have the same nodes, unless all label theirs. Label "
                "them, or give absent ones NaN."
            )
        name = f"Network {position} of `Y`"
        order = (
            senders.positions(name, rows.count, rows.labels),
            receivers.positions(name, columns.count, columns.labels),
        )
        stack.append(values[np.ix_(*order)] if position else values)
    ties = stack[0] if layers is None else np.array(stack)
    if structure != "bipartite":
        _leave_out_diagonal(ties, account)

    if np.isinf(ties).any():
        raise ValueError(f"`Y` has {np.isinf(ties).sum()} infinite values; use NaN if missing.")
    if np.isnan(ties).all():
        raise ValueError("`Y` has no observed ties: every cell off the diagonal is missing.")
    if structure == "undirected":
        ties = symmetric("`Y`", ties, senders)
    return Ties(ties, senders, receivers, layers, str(structure))


def _among_all_nodes(
    read: list[tuple[np.ndarray, Nodes, Nodes]], are_graphs: bool, account: Account
) -> list[tuple[np.ndarray, Nodes, Nodes]]:
    """Labelled networks whose nodes differ, each with missing ties for the nodes that it lacks."""
    sides = [[rows.index for _, rows, _ in read], [columns.index for _, _, columns in read]]
    # A graph's labels are its own even if they are 0, 1, 2, ...
    is_labelled = are_graphs or not any(is_default(own) for side in sides for own in side)
    is_same = all(
        len(x) == len(side[0]) and find(x, side[0]).min() >= 0 for side in sides for x in side
    )
    if is_same or not is_labelled:
        return read
    is_square = read[0][1] is read[0][2]
    every = [all_nodes(side, account) for side in sides[: 2 - is_square]]
    nodes = [Nodes(len(labels), labels) for labels in every]
    return [
        (among(values, [rows.index, columns.index], [every[0], every[-1]]), nodes[0], nodes[-1])
        for values, rows, columns in read
    ]


def declares_structure(Y: Any) -> bool:
    """Whether the networks are graphs, or come from a reader, which has judged their direction."""
    members = list(Y.values()) if isinstance(Y, Mapping) else Y
    first = members[0] if isinstance(members, list | tuple) else Y
    return is_graph(first) or noted(first, ACCOUNT) is not None


def _read_matrix(Y: Any, is_bipartite: bool) -> tuple[np.ndarray, Nodes, Nodes]:
    """One network's ties as floats, with its senders and its receivers."""
    ties = numbers("`Y`", Y)
    if ties.ndim != 2 or (ties.shape[0] != ties.shape[1] and not is_bipartite):
        raise ValueError(
            f"`Y` must be a square matrix with a row and a column for each node, but has shape "
            f"{ties.shape}. If a column holds the labels, make it the index. For two sets of "
            "nodes, pass structure='bipartite'."
        )
    least = 2 if is_bipartite else 3
    if min(ties.shape) < least:
        raise ValueError(f"`Y` has {min(ties.shape)} nodes; a network needs at least {least}.")

    rows, columns = axis_labels(Y, 2)
    for labels in (rows, columns):
        if labels is not None:
            require_unique("`Y`", labels)
    if is_bipartite:
        return ties, Nodes(ties.shape[0], rows), Nodes(ties.shape[1], columns)
    ties, nodes = matched_columns(ties, rows, columns)
    return ties, nodes, nodes


def _leave_out_diagonal(ties: np.ndarray, account: Account) -> None:
    """A diagonal of one value is a convention, and any other may be data that the user expects."""
    nodes = np.arange(ties.shape[-1])
    diagonal = ties[..., nodes, nodes]
    if np.unique(diagonal[np.isfinite(diagonal)]).size > 1:
        account.say(
            "The diagonal of `Y` is left out, since a node has no tie to itself. To keep it, as "
            "in a square table, give `structure='bipartite'`."
        )
    ties[..., nodes, nodes] = np.nan
