"""Graphs from GraphML, GEXF, GML and Pajek files, which networkx parses."""

import ast
import io
import re
from typing import Any

import pandas as pd

from ..._memory import require_room_for_cells
from .._account import counted
from .._reading import Reading


def _as_utf8(xml: str) -> io.BytesIO:
    """The text without its declaration, which may name the encoding that it had."""
    return io.BytesIO(re.sub(r"^\s*<\?xml[^>]*\?>", "", xml).strip().encode())


def graphml(text: str, reading: Reading) -> Any:
    import networkx as nx

    graph = nx.read_graphml(_as_utf8(text))
    for _, attributes in graph.nodes(data=True):
        attributes |= graph.graph.get("node_default", {}) | attributes
    for *_, attributes in graph.edges(data=True):
        attributes |= graph.graph.get("edge_default", {}) | attributes
    return _with_names(graph, reading)


def gexf(text: str, reading: Reading) -> Any:
    import networkx as nx

    return _with_names(nx.read_gexf(_as_utf8(text)), reading)


def gml(text: str, reading: Reading) -> Any:
    import networkx as nx

    # Other programs repeat an edge without declaring a multigraph, which networkx refuses.
    if not re.search(r"\bmultigraph\s+\d", text):
        text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    return _with_names(nx.parse_gml(text, label=None), reading)


def _with_names(graph: Any, reading: Reading) -> Any:
    """Call the nodes by their names, if their identifiers only count them."""
    import networkx as nx

    if all(re.fullmatch(r"n?\d+", str(node)) for node in graph):
        for key in ("name", "label"):
            names = nx.get_node_attributes(graph, key)
            if len(set(map(str, names.values()))) == len(graph):
                reading.account.say(f"Nodes are named by their attribute {key!r}.")
                for _, attributes in graph.nodes(data=True):
                    del attributes[key]
                return nx.relabel_nodes(graph, names)
    return graph


def pajek(text: str, reading: Reading) -> Any:
    """networkx knows one section of ties below a full list of vertices, so it is given that."""
    import networkx as nx

    sections = _pajek_sections(text)
    sizes, listed = next(((w, rows) for kind, w, rows in sections if kind == "vertices"), ([], []))
    if not sizes:
        raise ValueError(f"{reading.name} has no line such as '*Vertices 10'.")
    count, first_side = [*map(int, sizes), 0][:2]
    require_room_for_cells("A network", (count, count), "Use a part of it.")
    if sum(kind == "network" for kind, _, _ in sections) > 1 or any(
        words and words[0].startswith(":") and words[0] != ":1" for _, words, _ in sections
    ):
        raise ValueError(f"{reading.name} holds several networks. Save each by itself.")
    described = {row.split()[0]: row for row in listed if len(row.split()) > 1}
    vertices = [described.get(str(k), f"{k} {k}") for k in range(1, count + 1)]
    arcs, edges = _pajek_ties(sections, first_side)
    if arcs:
        arcs += edges + [[j, i, *rest] for i, j, *rest in edges if i != j]
    ties = [" ".join(words) for words in arcs or edges]
    graph = nx.parse_pajek([f"*vertices {count}", *vertices, "*arcs" if arcs else "*edges", *ties])
    if len(graph) != count:
        raise ValueError(
            f"{reading.name} declares {count} vertices but names {len(graph)}. Give each its own "
            "label, and let the ties name no others."
        )
    for position, (_, attributes) in enumerate(graph.nodes(data=True)):
        del attributes["id"]
        if first_side:
            attributes["bipartite"] = int(position >= first_side)
    return graph


def _pajek_sections(text: str) -> list[tuple[str, list[str], list[str]]]:
    """Each section's kind, the further words of its heading, and its rows."""
    sections: list[tuple[str, list[str], list[str]]] = []
    for line in map(str.strip, text.split("\n")):
        if line.startswith("*"):
            kind, *words = line[1:].split()
            sections.append((kind.lower(), words, []))
        elif line and not line.startswith("%") and sections:
            sections[-1][2].append(line)
    return sections


def _pajek_ties(sections: list, first_side: int) -> tuple[list[list[str]], list[list[str]]]:
    """The words of each arc and of each edge, however the file lists them."""
    ties: dict[str, list[list[str]]] = {"arcs": [], "edges": []}
    for kind, _, lines in sections:
        rows = [line.split() for line in lines]
        if kind in ties:
            ties[kind] += rows
        elif kind.removesuffix("list") in ties:
            ties[kind.removesuffix("list")] += [[i, j] for i, *named in rows for j in named]
        elif kind == "matrix":
            for i, row in enumerate(rows, 1):
                cells = enumerate(row, first_side + 1)
                ties["arcs"] += [[str(i), str(j), cell] for j, cell in cells if float(cell)]
    return ties["arcs"], ties["edges"]


def attribute_edges(text: str, reading: Reading) -> pd.DataFrame:
    """The rows ``a b {'weight': 2}`` that networkx writes. They do not say if it was directed."""
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.startswith("#"):
            continue
        found = re.fullmatch(r"\s*([^\s,]+)[\s,]+([^\s,]+)[\s,]+(\{.*\})\s*", line)
        try:
            # NumPy 2 writes its numbers as calls.
            literal = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", found[3] if found else "")
            attributes = ast.literal_eval(literal)
        except (SyntaxError, ValueError):
            found = None
        if found is None:
            raise ValueError(f"{reading.name}, line {number}, is not two nodes and a dict.")
        rows.append({"source": found[1], "target": found[2], **attributes})
    lacking = sum("weight" not in row for row in rows)
    if 0 < lacking < len(rows):
        reading.account.doubt(
            f"{reading.name} has {counted(lacking, 'edge')} with no 'weight', read as 1."
        )
        rows = [row | {"weight": row.get("weight", 1)} for row in rows]
    return pd.DataFrame(rows)
