"""A covariate of pairs from a file of its own, put on the nodes of its network."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from .._account import Account, noted, some
from .._reading import Column, FilePath
from ..formats import STRUCTURE
from ._options import DIMS, LABEL_SOURCE, UNLISTED, NetworkOptions
from ._stage import network_from


def covariate_from(
    path: FilePath,
    network: xr.DataArray,
    layer: Column | None,
    absent: float | None,
    **file_options: str,
) -> xr.DataArray:
    """Read a covariate. One with no column of layers is the same in all of them.

    A pair with no row is missing unless `absent` is given. If the file has no values, and so only
    marks some pairs, the others are 0.
    """
    options = NetworkOptions(
        layer=layer, structure=noted(network, STRUCTURE), absent=absent, is_covariate=True
    )
    covariate = network_from(path, options, **file_options)
    if noted(covariate, LABEL_SOURCE) in ("counted", "none"):
        return covariate.drop_vars(list(covariate.coords))
    unlisted = noted(covariate, UNLISTED)
    if unlisted is None or _lacks_labels(network, [covariate]):
        return covariate
    account = Account.carried_by(covariate)
    for dim in DIMS:
        if len(unknown := covariate.indexes[dim].difference(network.indexes[dim])):
            account.doubt(f"The covariate has the nodes {some(unknown)}, which the network lacks.")
    # An edge list may leave out some of the network's nodes.
    labels = {dim: network.indexes[dim] for dim in DIMS}
    covariate = covariate.reindex(labels, fill_value=unlisted)
    if noted(network, STRUCTURE) != "bipartite":
        covariate = covariate.where(~np.eye(covariate.shape[-1], dtype=bool))
    return account.attached_to(covariate)


def without_made_up_labels(
    network: xr.DataArray, covariates: Iterable[xr.DataArray]
) -> xr.DataArray:
    """The network, without its labels 1, 2, ... if NumPy saved it or a covariate has real ones."""
    return (
        network.drop_vars(list(network.coords)) if _lacks_labels(network, covariates) else network
    )


def _lacks_labels(network: xr.DataArray, covariates: Iterable[xr.DataArray]) -> bool:
    labelled = [own.indexes[DIMS[0]] for own in covariates if DIMS[0] in own.indexes]
    are_other = any(not own.isin(network.indexes[DIMS[0]]).all() for own in labelled)
    source = noted(network, LABEL_SOURCE)
    return source == "none" or (source == "counted" and are_other)
