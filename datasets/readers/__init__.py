"""Readers of users' files."""

from ._adjacency import read_adjacency
from ._array import read_array
from ._columns import find_columns
from ._edges import looks_like_edges, read_edges
from ._hmd import read_hmd
from ._table import read_nodes, read_table

__all__ = [
    "find_columns",
    "looks_like_edges",
    "read_adjacency",
    "read_array",
    "read_edges",
    "read_hmd",
    "read_nodes",
    "read_table",
]
