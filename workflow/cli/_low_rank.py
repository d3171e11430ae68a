"""The low-rank models on the command line."""

import math
from typing import TYPE_CHECKING

import pymc_multiway as pmw

from ._array import DIM, requested_array
from ._entry import RANK, VALUE, Arguments, Entry, Request
from ._network import DYAD, LAYER, is_array_file, read_dyads
from ._table import FACTOR, RESPONSE, table_arguments

if TYPE_CHECKING:
    import xarray as xr


def _multilinear(request: Request) -> Arguments:
    array = requested_array(request)
    return array, {"rank": request.required("rank", "the number of components")}


def _multiway_means(request: Request) -> Arguments:
    frame, keywords = table_arguments(request)
    return frame, keywords | request.given("rank")


def _longitudinal_probit(request: Request) -> Arguments:
    if is_array_file(request.path):
        Y = pmw.datasets.read_array(request.path, part=request.reading.get("part"))
    else:
        Y = pmw.datasets.read_edges(
            request.path,
            value=request.options.get("value"),
            layer=request.required("layer", "the column of times"),
            structure="undirected",
            absent=math.nan,
            **request.reading,
        )
    layer = request.options.get("layer")
    covariates = read_dyads(request, structure="undirected", absent=math.nan, layer=layer)
    dyad = {name: _time_last(values) for name, values in covariates.items()}
    return _time_last(Y), {"dyad": dyad, **request.given("rank")}


def _time_last(array: "xr.DataArray") -> "xr.DataArray":
    return array.transpose(..., "layer") if "layer" in array.dims else array


ENTRIES = [
    Entry(
        name="multilinear",
        about="an array of low rank, with holes",
        options=[DIM, VALUE, RANK],
        arguments=_multilinear,
        thin=2,
    ),
    Entry(
        name="multiway_means",
        about="means of a cross-classified table, shrunk to low rank",
        options=[RESPONSE, FACTOR, RANK],
        arguments=_multiway_means,
        thin=4,
    ),
    Entry(
        name="longitudinal_probit",
        about="symmetric ordinal relations over time",
        options=[RANK, VALUE, LAYER, DYAD],
        arguments=_longitudinal_probit,
        thin=2,
    ),
]
