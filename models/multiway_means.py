"""Multiway means for cross-classified data (Hoff 2011, section 5)."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import pymc as pm

from pymc_multiway.distributions import ArrayNormal, InverseWishart, anova_sum, cp_product
from pymc_multiway.models.inputs import prepare_low_rank_table
from pymc_multiway.models.inputs.dims import FACTOR, RESPONSE, RESPONSES, ROW
from pymc_multiway.models.parts import Priors, hierarchical_factors, records_call


@records_call
def multiway_means(
    frame: pd.DataFrame,
    responses: str | Sequence[str],
    factors: str | Sequence[str],
    rank: int = 2,
    *,
    additive: bool = False,
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """Cell means that are shrunk toward an array of low rank.

    ::

        y[i] ~ Normal(cell_mean[x[i]], Sigma)      cell_mean[x] ~ Normal(ybar + B[x], Omega)
        B = <U_1, ..., U_K, V>                     columns of V ~ Normal(0, Omega)
        Sigma, Omega ~ InverseWishart(p + 1, the responses' sample covariance)

    Each U_k has the hierarchical prior of `multilinear`, with tau0 = 1.

    Parameters
    ----------
    frame
        One row for each observation. Rows with a missing value are left out, and counted in the
        log.
    responses, factors
        Names of numeric and of categorical columns. Cells may be empty.
    rank
        The rank of B.
    additive
        Whether B is instead a sum of one effect for each factor, each Normal(0, the sample
        variance).
    priors
        Replacements by variable name, as for `ame`.

    Returns
    -------
    pm.Model
        With `cell_mean` (the factors in order, then `response`), in the responses' own units;
        `Sigma` and `Omega`; and `U_<factor>` and `V`, or else `effect_<factor>`.

    Examples
    --------
    >>> import pandas as pd, pymc_multiway as pmw
    >>> frame = pd.DataFrame({"a": list("xyxy"), "b": list("uuvv"), "score": [1, 3, 2, 7]})
    >>> model = pmw.models.multiway_means(frame, "score", ["a", "b"], rank=1)
    """
    table = prepare_low_rank_table(frame, responses, factors, rank, additive)
    Y = table.responses
    p = table.shape[-1]
    K = len(table.factors)

    with pm.Model(coords=table.coords) as model, Priors(priors) as prior:
        Sigma = prior("Sigma", InverseWishart.dist(p + 1, table.covariance), RESPONSES)
        Omega = prior("Omega", InverseWishart.dist(p + 1, table.covariance), RESPONSES)
        if additive:
            effect = pm.Normal.dist(0, Y.std(0))
            effects = {k: prior(f"effect_{k}", effect, (k, RESPONSE)) for k in table.factors}
            B = anova_sum(table.factors, {(k,): u for k, u in effects.items()})
        else:
            U = [hierarchical_factors(prior, f"U_{k}", k, rank, 1.0) for k in table.factors]
            V = prior("V", ArrayNormal.dist(0, [Omega, None], shape=(p, rank)), (RESPONSE, FACTOR))
            B = cp_product(*U, V)
        independent_levels = [None] * K
        shrunk = ArrayNormal.dist(Y.mean(0) + B, [*independent_levels, Omega], shape=table.shape)
        cell_mean = prior("cell_mean", shrunk, (*table.factors, RESPONSE))
        pm.MvNormal("Y", cell_mean[table.cells], cov=Sigma, observed=Y, dims=(ROW, RESPONSE))
    return table.account.attached_to(model)
