"""A network from a graph of networkx or igraph."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._memory import require_room_for_cells
from .._account import Account, counted, some
from .._in_memory import is_igraph
from ..cells import combined
from ._vocabulary import is_identifier, is_time

_SIDES = ("bipartite", "type")  # the attribute by which networkx, and igraph, mark the two sides
_DRAWING = ("width", "size", "color", "start", "end")


@dataclass
class GraphParts:
    nodes: pd.DataFrame  # their attributes, indexed by the nodes themselves
    ends: np.ndarray  # (edges, 2) positions among the nodes
    attributes: list[dict]  # of each edge
    is_directed: bool


def graph_parts(graph: Any) -> GraphParts:
    if is_igraph(graph):
        described = [vertex.attributes() for vertex in graph.vs]
        labels = [own.pop("name", position) for position, own in enumerate(described)]
        ends = graph.get_edgelist()
        attributes = [edge.attributes() for edge in graph.es]
    else:
        described = [own for _, own in graph.nodes(data=True)]
        labels = list(graph)
        places = {node: position for position, node in enumerate(labels)}
        edges = list(graph.edges(data=True))
        ends = [(places[sender], places[receiver]) for sender, receiver, _ in edges]
        attributes = [own for *_, own in edges]
    nodes = pd.DataFrame(described, pd.Index(labels, tupleize_cols=False))
    return GraphParts(nodes, np.array(ends, int).reshape(-1, 2), attributes, graph.is_directed())


def from_graph(
    graph: Any,
    account: Account,
    structure: str | None = None,
    value: Any = None,
    is_binary: bool = False,
    repeats: str | None = None,
) -> tuple[pd.DataFrame, str]:
    """A graph's matrix, labelled by its own nodes, and its structure.

    `value` names the edges' attribute, or is False for none. If the ties are to be binary, any
    weight but 0 makes a 1.
    """
    parts = graph_parts(graph)
    nodes = parts.nodes.index
    require_room_for_cells("A network", (len(nodes), len(nodes)), "Use a part of it.")
    if value is None:
        value = _value_attribute(parts.attributes, account, is_binary)
    values = _values(parts.attributes, value, account)
    ends = parts.ends if parts.is_directed else np.sort(parts.ends, axis=1)
    keys, sums = combined(ends @ [len(nodes), 1], values, repeats or "sum")
    if len(keys) < len(values) and not is_binary:
        account.say(f"The edges of a pair are combined by `repeats={repeats or 'sum'!r}`.")
        if repeats is None and not parts.is_directed:
            account.doubt(
                "Some pairs have several edges, which are added. If an edge is merely listed from "
                "both ends, give read_network `repeats='max'`."
            )
    if is_binary:
        if not np.isin(sums[~np.isnan(sums)], (0, 1)).all():
            account.say("An edge is a tie of 1, unless its weight is 0 or missing.")
        if (sums < 0).any():
            account.doubt("The graph has negative weights, which are ties of 1 like any other.")
        sums = np.where(np.isnan(sums), np.nan, sums != 0)
    matrix = np.zeros((len(nodes), len(nodes)))
    senders, receivers = np.divmod(keys, max(len(nodes), 1))
    matrix[senders, receivers] = sums
    if not parts.is_directed:
        matrix[receivers, senders] = sums

    side = _sides(parts, account) if structure in (None, "bipartite") else None
    if side is not None:
        return pd.DataFrame(matrix, nodes, nodes).loc[~side, side], "bipartite"
    if structure == "bipartite":
        raise ValueError(
            "A bipartite graph needs the node attribute 'bipartite', 0 or 1, and no edge within a "
            "side. If it is directed, all its edges must leave the same side."
        )
    own_structure = "directed" if parts.is_directed else "undirected"
    return pd.DataFrame(matrix, nodes, nodes), structure or own_structure


def _is_number(value: Any) -> bool:
    return value is None or isinstance(value, Real | np.bool_)


def _value_attribute(attributes: list[dict], account: Account, is_binary: bool) -> str | bool:
    """The attribute "weight", or else the only one that holds numbers; or False."""
    names = list(dict.fromkeys(name for own in attributes for name in own))
    if "weight" in names:
        return "weight"
    numeric = [
        name
        for name in names
        if not (is_time(str(name)) or is_identifier(str(name)) or name in _DRAWING)
        and all(_is_number(own.get(name)) for own in attributes)
    ]
    if is_binary or not numeric:
        return False
    if len(numeric) > 1:
        raise ValueError(
            f"The graph's edges have the attributes {some(numeric)}, and no 'weight'. Tell "
            "read_network which holds the ties as `value`, or give it `value=False` for ties of 1."
        )
    account.doubt(
        f"The graph's edges have no 'weight', so their {numeric[0]!r} is read as the ties. For "
        "ties of 1, give read_network `value=False`."
    )
    return numeric[0]


def _values(attributes: list[dict], name: Any, account: Account) -> np.ndarray:
    if name is False:
        return np.ones(len(attributes))
    lacking = sum(name not in own for own in attributes)
    if lacking == len(attributes):
        known = dict.fromkeys(key for own in attributes for key in own)
        raise ValueError(
            f"`value` is {name!r}, but the graph's edges have {some(known) or 'none'}."
        )
    account.say(f"The ties are the edges' {name!r}, and a pair with no edge is 0.")
    if lacking:
        account.doubt(f"The graph has {counted(lacking, 'edge')} with no {name!r}, read as 1.")
    try:
        return np.array([own.get(name, 1) for own in attributes], float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The edges' {name!r} must be numbers ({error}).") from None


def _sides(parts: GraphParts, account: Account) -> np.ndarray | None:
    """Which nodes are receivers, if an attribute marks two sides and all edges join them."""
    for name in (x for x in _SIDES if x in parts.nodes):
        if set(map(str, parts.nodes[name])) not in ({"0", "1"}, {"0.0", "1.0"}, {"False", "True"}):
            continue
        side = parts.nodes[name].map(lambda x: str(x) in ("1", "1.0", "True")).to_numpy(bool)
        senders, receivers = side[parts.ends.T]
        if (senders == receivers).any() or (parts.is_directed and len(set(senders)) > 1):
            continue
        account.say(f"The nodes' attribute {name!r} marks the two sides of a bipartite network.")
        return ~side if parts.is_directed and senders.any() else side
    return None
