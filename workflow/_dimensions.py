"""Dimensions whose names ArviZ uses for itself, and what a fit's posterior calls them instead."""

import numpy as np
import xarray as xr

# `az.summary` fails on a posterior with any of these, under one generation or the other.
_RESERVED = ("variable", "summary", "ci_bound", "metric", "hdi")
_SUFFIX = "_dim"
# An attribute of the posterior, which lists the model's own names of the renamed dimensions.
_RENAMED = "multiway_renamed_dims"


def without_reserved_names(groups: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The groups that must change for ArviZ to read the posterior, and no others."""
    posterior = groups["posterior"]
    dims = [x for x in _RESERVED if x in posterior.dims and x + _SUFFIX not in posterior.dims]
    if not dims:
        return {}
    renamed = posterior.rename({dim: dim + _SUFFIX for dim in dims})
    return {
        "posterior": renamed.assign_attrs({_RENAMED: " ".join(dims)}),
        "constant_data": constant_data_with(dims, groups),
    }


def constant_data_with(dims: list[str], groups: dict[str, xr.Dataset]) -> xr.Dataset:
    """The group `constant_data`, with the posterior's labels of these dimensions.

    If PyMC finds a dimension's labels in neither group, it takes them to have changed, and its
    replicates then redraw from the prior whatever has that dimension.
    """
    constants = groups.get("constant_data", xr.Dataset())
    for dim in dims:
        labels = groups["posterior"][dim].values
        positions = xr.DataArray(np.arange(labels.size), {dim: labels}, dim)
        constants = constants.assign({f"{dim}_position": positions})
    return constants


def with_own_names(posterior: xr.Dataset) -> xr.Dataset:
    """The posterior with the model's own names, which the library's results keep."""
    if _RENAMED not in posterior.attrs:
        return posterior
    own = {dim + _SUFFIX: dim for dim in posterior.attrs[_RENAMED].split()}
    posterior = posterior.rename({x: dim for x, dim in own.items() if x in posterior.coords})
    posterior.attrs = {key: x for key, x in posterior.attrs.items() if key != _RENAMED}
    return posterior
