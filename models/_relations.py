"""What the network models share: the regression, the errors, and how ties show the relations."""

from typing import Any

import numpy as np
import pymc as pm

from .. import distributions
from ._priors import Priors
from .inputs import CONTINUOUS, PreparedNetwork
from .inputs.dims import COEF

_ERRORS = {
    "directed": distributions.DyadicNormal,
    "undirected": distributions.UndirectedNormal,
    "bipartite": distributions.BipartiteNormal,
}
_RELATIONS = {
    "binary": distributions.BinaryRelations,
    "ordinal": distributions.OrdinalRelations,
    "row_ranked": distributions.RowRankedRelations,
    "fixed_rank": distributions.FixedRankRelations,
    "censored_binary": distributions.CensoredBinaryRelations,
    "tobit": distributions.TobitRelations,
}


def regression(prior: Priors, network: PreparedNetwork) -> Any:
    """beta' x[i, j]"""
    if not network.design.names:
        return np.zeros(network.ties.values.shape[-2:])
    return network.design @ prior("beta", pm.Normal.dist(network.center, 10 * network.unit), COEF)


def relations(prior: Priors, network: PreparedNetwork, mean: Any) -> None:
    """Z = mean + E, which is Y itself or else is known to lie in S(Y)."""
    Y = network.ties.values
    dims = network.dims
    spread = {}
    if network.reciprocity and network.ties.structure == "directed":
        spread["rho"] = prior("rho", pm.Uniform.dist(-1, 1))
    if network.family in CONTINUOUS:
        spread["sigma2"] = prior("sigma2", pm.InverseGamma.dist(1 / 2, network.error_unit**2 / 2))
    errors = _ERRORS[network.ties.structure]
    if network.family == "normal":
        errors("Y", mean, **spread, observed=Y, dims=dims)
    else:
        limit = [] if network.limit is None else [network.limit]
        Z = errors("Z", mean, **spread, dims=dims)
        _RELATIONS[network.family]("Y", Z, *limit, observed=Y, dims=dims)
