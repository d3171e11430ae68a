"""Networks from edge lists, matrices, nominations and graphs."""

from ._covariates import covariate_from, without_made_up_labels
from ._description import describe_network, doubt_direction
from ._graph import from_graph, graph_parts
from ._layout import looks_like_network
from ._options import (
    ASSUMED_ZEROS,
    HAS_NODE_TABLE,
    LABEL_SOURCE,
    LIKELY_ZEROS,
    NOMINATIONS,
    NetworkOptions,
)
from ._readers import read_adjacency, read_edges, read_network
from ._stage import network_from

__all__ = [
    "ASSUMED_ZEROS",
    "HAS_NODE_TABLE",
    "LABEL_SOURCE",
    "LIKELY_ZEROS",
    "NOMINATIONS",
    "NetworkOptions",
    "covariate_from",
    "describe_network",
    "doubt_direction",
    "from_graph",
    "graph_parts",
    "looks_like_network",
    "network_from",
    "read_adjacency",
    "read_edges",
    "read_network",
    "without_made_up_labels",
]
