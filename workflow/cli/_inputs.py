"""From the files and options of `multiway fit` to a builder's arguments."""

import re
import runpy
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import pymc_multiway as pmw

from ... import datasets
from ...datasets.readers import find_columns, looks_like_edges
from ._zoo import ZOO, zoo_name

_Options = dict[str, Any]


def _given(options: dict[Any, Any], *names: str) -> _Options:
    return {name: options[name] for name in names if name in options}


def _needed(options: _Options, name: str, what: str) -> Any:
    if name not in options:
        raise ValueError(f"This model needs --{name}, {what}.")
    return options[name]


def _matrix(path: Path, options: _Options, reading: _Options, **edges: Any) -> xr.DataArray:
    layout = options.get("layout")
    if layout not in ("edges", "matrix", None):
        raise ValueError(f"--layout must be edges or matrix, not {layout!r}.")
    if path.suffix.lower() in (".npy", ".nc"):
        return datasets.read_array(path, part=reading.get("part"))
    is_edges = bool(edges.get("value") or edges.get("layer")) or looks_like_edges(
        path, **_given(reading, "part", "encoding")
    )
    if layout == "edges" or (layout is None and is_edges):
        return datasets.read_edges(path, **edges, **reading)
    return datasets.read_adjacency(path, **reading)


def _dyads(options: _Options, reading: _Options, **edges: Any) -> _Options:
    found = {}
    for text in options.get("dyad", []):
        name, _, path = text.partition("=") if "=" in text else (Path(text).stem, "", text)
        found[name] = _matrix(Path(path), {}, _given(reading, "encoding", "decimal"), **edges)
    return found


def _network(name: str, path: Path, options: _Options, reading: _Options) -> tuple[list, _Options]:
    table = None
    structure = options.get("structure", "directed")
    if "nodes" in options:
        table = datasets.read_nodes(options["nodes"], **_given(reading, "encoding", "decimal"))
    edges = {
        "structure": structure,
        "nodes": None if table is None or structure == "bipartite" else table.index,
    }
    Y = _matrix(path, options, reading, **edges, **_given(options, "value", "layer"))
    is_binary = np.isin(Y.values[~np.isnan(Y.values)], (0, 1)).all()
    family = (
        "binary"
        if is_binary and "family" not in options
        else _needed(options, "family", "since the ties are not all 0 or 1")
    )
    if structure != "bipartite" and Y.dims[-1] in Y.coords:
        edges["nodes"] = Y[Y.dims[-1]].values
    arguments = _given(options, "rank", "limit", "structure") | {
        "family": family,
        "dyad": _dyads(options, reading, **edges),
    }
    for role in {"sender", "receiver", "attribute"}.intersection(options):
        if table is None:
            raise ValueError(f"--{role} names a column of the node table, so it needs --nodes.")
        own = table[find_columns(Path(options["nodes"]).name, table, options[role])]
        arguments["attributes" if role == "attribute" else role] = own
    if name == "ame_attributes":
        _needed(options, "attribute", "a column of --nodes")
    return [Y], arguments


def _relations_over_time(path: Path, options: _Options, reading: _Options) -> tuple[list, _Options]:
    def over_time(array: xr.DataArray) -> xr.DataArray:
        return array.transpose(..., "layer") if "layer" in array.dims else array

    if path.suffix.lower() in (".npy", ".nc"):
        Y = datasets.read_array(path, part=reading.get("part"))
    else:
        layer = _needed(options, "layer", "the column of times")
        Y = datasets.read_edges(
            path,
            value=options.get("value"),
            layer=layer,
            structure="undirected",
            absent=np.nan,
            **reading,
        )
    dyad = _dyads(
        options, reading, structure="undirected", absent=np.nan, layer=options.get("layer")
    )
    return [over_time(Y)], _given(options, "rank") | {
        "dyad": {name: over_time(x) for name, x in dyad.items()}
    }


def _array(name: str, path: Path, options: _Options, reading: _Options) -> tuple[list, _Options]:
    array = datasets.read_array(path, options.get("dim"), options.get("value"), **reading)
    arguments = _given(options, "replicates", "center", "mean")
    if name == "multilinear":
        arguments["rank"] = _needed(options, "rank", "the number of components")
    if name == "separable_factor":
        ranks = _needed(
            options, "ranks", f"one for each of {', '.join(map(str, array.dims))}, as in 2,ar1,0"
        )
        arguments["ranks"] = [
            int(x) if x.isdigit() else x for x in re.split(r"[,\s]+", ranks.strip())
        ]
    return [array], arguments


def _table(name: str, path: Path, options: _Options, reading: _Options) -> tuple[list, _Options]:
    frame = datasets.read_table(path, **reading)
    columns = {
        key: find_columns(path.name, frame, options[key])
        for key in ("response", "factor", "ar1", "column")
        if key in options
    }
    if name == "sparse_parafac":
        return [frame[columns.get("column", frame.columns)]], _given(
            options, "baseline", "gamma", "classes"
        )
    if "formula" not in options:
        _needed(options, "response", "a numeric column")
        _needed(options, "factor", "a categorical column")
    arguments = {"responses": columns.get("response"), "factors": columns.get("factor")}
    return [frame], arguments | _given(columns, "ar1") | _given(
        options, "rank", "formula", "order", "prior"
    )


def _arguments(
    name: str, path: Path | None, options: _Options, reading: _Options
) -> tuple[list, _Options]:
    if odd := [key for key in options if key not in ZOO[name].options.split()]:
        known = ", ".join(f"--{key}" for key in ZOO[name].options.split())
        raise ValueError(f"{name} does not take --{odd[0]}. It takes {known}.")
    if path is None:
        raise ValueError(f"Name a data file, as in: multiway fit {name} data.csv")
    if name.startswith("ame"):
        return _network(name, path, options, reading)
    if name == "longitudinal_probit":
        return _relations_over_time(path, options, reading)
    return (_array if "dim" in ZOO[name].options else _table)(name, path, options, reading)


def build_model(
    source: str, path: Path | None, options: _Options, reading: _Options
) -> tuple[Any, int]:
    """The model, and its usual thinning."""
    if not source.endswith(".py"):
        positional, named = _arguments(name := zoo_name(source), path, options, reading)
        return getattr(pmw.models, name)(*positional, **named), ZOO[name].thin
    if not Path(source).is_file():
        raise ValueError(f"There is no file {source!r}.")
    defined = runpy.run_path(source, run_name="user_model")
    own = next(
        (x for x in ZOO if getattr(defined.get(x), "__module__", None) == "user_model"), None
    )
    if own is not None and path is not None:
        positional, named = _arguments(own, path, options, reading)
        return defined[own](*positional, **named), ZOO[own].thin
    if options:
        raise ValueError(
            f"--{next(iter(options))} needs a data file, and a model from `multiway new`."
        )
    if callable(defined.get("build")):
        return defined["build"](*[path] * (path is not None)), ZOO[own].thin if own else 1
    if "model" not in defined or path is not None:
        raise ValueError(
            f"{source} must define `model`, or a function `build` that takes any data file and "
            "returns one."
        )
    return defined["model"], 1
