"""The public readers of networks. Node labels are always text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from .._reading import Column, FilePath
from ._options import NetworkOptions
from ._stage import matrix_from, network_from


class _Directed(str):
    """A default that can be told from the same word given on purpose."""


class _Zero(float):
    """A default that can be told from the same number given on purpose."""


_DIRECTED = _Directed("directed")
_ZERO = _Zero(0)


def read_network(
    path: Any,
    *,
    sender: Column | None = None,
    receiver: Column | None = None,
    value: Column | bool | None = None,
    layer: Column | None = None,
    covariates: Sequence[Column] = (),
    nodes: Iterable[Any] | None = None,
    structure: str | None = None,
    layout: str | None = None,
    absent: float | None = None,
    absent_nodes: float | None = None,
    repeats: str | None = None,
    ranked: bool = False,
    levels: Mapping[str, Sequence] | None = None,
    header: int | None = None,
    missing: Any = None,
    part: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """Read a network from a file of any format and layout, and say how it was understood.

    Parameters
    ----------
    path
        An edge list, a matrix or a table of nominations, in any format that `read_table` takes; a
        GraphML, GML, GEXF, Pajek, UCINET DL, MatrixMarket, MATLAB, NumPy or NetCDF file; or a
        data frame, or a graph of networkx or igraph.
    sender, receiver
        An edge list's columns of the ties' two ends, by name or by position from 0. By default they
        are those with names such as from and to, or else the first two.
    value
        The column, or the edges' attribute, of the ties' values; False makes every tie 1. By
        default it is the only further column of numbers, or a graph's "weight".
    layer
        A column that tells repeated networks apart, such as the year.
    covariates
        Columns that describe the pairs. Each becomes a coordinate, as in ``Y["distance"]``.
    nodes
        All labels in the order wanted, with any that have no tie; for a bipartite network, those of
        the senders. By default an edge list's nodes are sorted.
    structure
        "directed", "undirected" or "bipartite". By default it is what the file declares, or else
        directed, with a warning if the ties look otherwise.
    layout
        "edges", "matrix" or "nominations", if the table does not show it.
    absent
        The value of a pair that has no row; by default 0. NaN makes it missing.
    absent_nodes
        The value of a node's pairs in a layer where it has no row. By default they are missing if
        the file lists zeros or nearly all other pairs, and otherwise are `absent`.
    repeats
        How to combine the rows of one pair: "count", "sum", "mean", "max", "min", "first" or
        "last". By default a repeat is an error, but a graph's parallel edges are summed.
    ranked
        Whether the order of the columns of nominations gives ranks, with the largest first.
    levels
        The order of the layers, as in ``{"season": ["wet", "dry"]}``.
    header, missing, part, encoding, decimal
        As for `read_table`.

    Returns
    -------
    xarray.DataArray
        The (sender, receiver) matrix or the (layer, sender, receiver) stack. Labels are text, and
        the diagonal is NaN unless the network is bipartite. ``attrs["reading"]`` is the account,
        and ``attrs["structure"]`` tells `ame` a structure that was given or declared.

    Examples
    --------
    >>> import pandas as pd, pymc_multiway as pmw
    >>> calls = pd.DataFrame({"from": ["Ann", "Bo", "Bo"], "to": ["Bo", "Cy", "Cy"]})
    >>> calls.to_csv("calls.csv.gz", index=False)
    >>> Y = pmw.datasets.read_network("calls.csv.gz", repeats="count")
    >>> Y.sel(sender="Bo", receiver="Cy").item()
    2.0
    """
    options = NetworkOptions(
        sender=sender,
        receiver=receiver,
        value=value,
        layer=layer,
        covariates=covariates,
        nodes=nodes,
        structure=structure,
        layout=layout,
        absent=absent,
        absent_nodes=absent_nodes,
        repeats=repeats,
        ranked=ranked,
        levels=levels,
    )
    return network_from(
        path, options, header=header, missing=missing, part=part, encoding=encoding, decimal=decimal
    )


def read_edges(
    path: FilePath,
    sender: Column | None = None,
    receiver: Column | None = None,
    value: Column | bool | None = None,
    *,
    layer: Column | None = None,
    nodes: Iterable[Any] | None = None,
    structure: str = _DIRECTED,
    absent: float = _ZERO,
    part: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **options: Any,
) -> xr.DataArray:
    """Read a network from a table with a row for each tie.

    Parameters
    ----------
    path
        A table in any format that `read_table` takes.
    sender, receiver, value, layer, nodes, structure, absent, part, encoding, decimal
        As for `read_network`.
    **options
        The other arguments of `read_network`, such as `header`, `missing` and `repeats`.

    Returns
    -------
    xarray.DataArray
        As for `read_network`.

    Examples
    --------
    >>> import pandas as pd, pymc_multiway as pmw
    >>> ties = pd.DataFrame({"from": ["Ann", "Bo"], "to": ["Bo", "Cy"]})
    >>> ties.to_csv("ties.csv", index=False)
    >>> pmw.datasets.read_edges("ties.csv").shape
    (3, 3)
    """
    return read_network(
        path,
        sender=sender,
        receiver=receiver,
        value=value,
        layer=layer,
        nodes=nodes,
        structure=None if structure is _DIRECTED else structure,
        layout="edges",
        absent=None if absent is _ZERO else absent,
        part=part,
        encoding=encoding,
        decimal=decimal,
        **options,
    )


def read_adjacency(
    path: FilePath,
    *,
    header: int | None = None,
    missing: Any = None,
    part: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """Read a network from a file that holds its adjacency matrix, as it is written.

    The labels may be above and beside the matrix, on one side, or on neither.

    Parameters
    ----------
    path
        A table in any format that `read_table` takes, or a stored matrix or stack.
    header, missing, part, encoding, decimal
        As for `read_table`.

    Returns
    -------
    xarray.DataArray
        The (sender, receiver) matrix with its diagonal, and with NaN for an empty cell. Labels are
        text, and count from "1" if the file has none.
    """
    return matrix_from(
        path, header=header, missing=missing, part=part, encoding=encoding, decimal=decimal
    )
