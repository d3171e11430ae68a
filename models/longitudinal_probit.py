"""The longitudinal ordered probit for symmetric relations (Hoff 2011, section 6)."""

from collections.abc import Mapping
from typing import Any

import pymc as pm
from numpy.typing import ArrayLike

from pymc_multiway.distributions import OrderedNormal, SymmetricOrderedProbit, cp_product, cp_rms
from pymc_multiway.models.inputs import prepare_longitudinal
from pymc_multiway.models.inputs.dims import COEF, CUTPOINT, NODE, PAIRS_BY_TIME, TIME
from pymc_multiway.models.parts import Priors, hierarchical_factors, records_call


@records_call
def longitudinal_probit(
    Y: ArrayLike,
    dyad: Mapping[str, ArrayLike] | None = None,
    rank: int = 2,
    *,
    nodes: Any = None,
    formula: str | None = None,
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """Ordinal relations among pairs of nodes, observed over time.

    ::

        z[i, j, t] = beta' x[i, j, t] + u[i]' diag(v[t]) u[j] + Normal(0, 1),   for i < j
        y[i, j, t] is the level whose cutpoints enclose z[i, j, t]
        beta ~ Normal(0, 100 I)        cutpoints ~ Normal(0, 100), in order

    U and V have the hierarchical prior of `multilinear`, with tau0 = 1. The cutpoints take the
    place of an intercept, and apply at the covariates' means.

    Parameters
    ----------
    Y
        Nodes x nodes x times, symmetric or with one triangle missing. Its distinct values are the
        levels. NaN and masked cells are missing, and the diagonal is ignored.
    dyad
        Symmetric covariates by name, each nodes x nodes x times, or nodes x nodes.
    rank
        Length of u[i] and v[t]; 0 leaves the term out.
    nodes, formula
        A table of the nodes, and covariates in its columns, as for an undirected `ame`.
    priors
        Replacements by variable name, as for `ame`.

    Returns
    -------
    pm.Model
        With `beta`, `cutpoints` (each named by the level above it), `U`, `V` and `Theta_rms`.

    Examples
    --------
    >>> import numpy as np, pymc_multiway as pmw
    >>> Y = np.random.default_rng(1).integers(2, size=(9, 9, 4))
    >>> model = pmw.models.longitudinal_probit(Y + Y.swapaxes(0, 1), rank=1)
    """
    relations = prepare_longitudinal(Y, dyad, rank, nodes=nodes, formula=formula)

    with pm.Model(coords=relations.coords) as model, Priors(priors) as prior:
        mean = 0
        if relations.design.names:
            mean = relations.design @ prior("beta", pm.Normal.dist(0, 10), COEF)
        if rank:
            U = hierarchical_factors(prior, "U", NODE, rank, 1.0)
            V = hierarchical_factors(prior, "V", TIME, rank, 1.0)
            pm.Deterministic("Theta_rms", cp_rms(U, U, V))
            mean = mean + cp_product(U, U, V)
        count = len(relations.coords[CUTPOINT])
        cutpoints = prior("cutpoints", OrderedNormal.dist(0, 10, count), CUTPOINT)
        SymmetricOrderedProbit("Y", mean, cutpoints, observed=relations.levels, dims=PAIRS_BY_TIME)
    return relations.account.attached_to(model)
