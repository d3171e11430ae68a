"""Additive and multiplicative effects for a directed network (Fosdick 2013, chapter 4)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm

from pymc_multiway.distributions import (
    BinaryRelations,
    DyadicNormal,
    InverseWishart,
    multiplicative,
    multiplicative_rms,
    sender_receiver,
)
from pymc_multiway.models._priors import Priors
from pymc_multiway.models.inputs.dims import COEF, DYAD, FACTOR, FACTORS, NODE, ROLE, ROLES
from pymc_multiway.models.inputs.network import prepare_network


def ame(
    Y: Any,
    family: str = "normal",
    rank: int = 0,
    *,
    dyad: Mapping[str, Any] | None = None,
    sender: Any = None,
    receiver: Any = None,
    intercept: bool = True,
    sender_effects: bool = True,
    receiver_effects: bool = True,
    reciprocity: bool = True,
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """The AME model of a directed network.

    ::

        z[i, j] = beta' x[i, j] + a[i] + b[j] + u[i]' v[j] + e[i, j]
        (e[i, j], e[j, i]) ~ Normal(0, sigma2 [[1, rho], [rho, 1]])
        (a[i], b[i]) ~ Normal(0, Sigma_ab)        (u[i], v[i]) ~ Normal(0, Sigma_uv)

        beta ~ Normal(0, 100 I)                   rho ~ Uniform(-1, 1)
        Sigma_ab ~ InverseWishart(3, I)           Sigma_uv ~ InverseWishart(2 rank + 2, I)
        sigma2 ~ InverseGamma(1/2, 1/2)

    For the normal family y = z, and the priors are put on the scale of the data, so that the
    unit of `Y` does not matter. For the binary family y = 1 where z > 0, and sigma2 = 1.

    Parameters
    ----------
    Y
        Square array, data frame or DataArray; row i holds the ties that node i sends.
        NaN and masked cells are missing, and the diagonal is ignored.
    family
        "normal" or "binary".
    rank
        Length of u[i] and v[j]; 0 leaves the term out.
    dyad
        Covariates of pairs, as ``{name: matrix}``.
    sender, receiver
        Covariates of nodes, as a table with a row for each node. Text and categorical columns
        become indicators. Covariates are aligned by label, and by position if there are none.
    intercept, sender_effects, receiver_effects, reciprocity
        Whether to include the intercept, a, b and rho.
    priors
        Replacements by variable name: a distribution such as ``pm.StudentT.dist(4)``, a function
        of ``(name, dims)`` that creates the variable, or a fixed value.

    Returns
    -------
    pm.Model
        With `beta`, `Sigma_ab`, `ab`, `Sigma_uv`, `UV`, `UV_rms` (the size of U V'), `rho`,
        `sigma2` or `Z`, and the observed `Y`.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> waves = pmw.datasets.highschool().friendship
    >>> earlier, later = waves.sel(year=1957), waves.sel(year=1958)
    >>> model = pmw.models.ame(later, family="binary", rank=2, dyad={"earlier": earlier})
    """
    effects = {"sender": sender_effects, "receiver": receiver_effects}
    roles = [role for role, wanted in effects.items() if wanted]
    network = prepare_network(
        Y, family, rank, dyad, sender, receiver, intercept, roles, reciprocity
    )
    unit = network.error_unit

    with pm.Model(coords=network.coords) as model, Priors(priors) as prior:
        mean = np.zeros(network.ties.shape)
        if network.design.names:
            beta = prior("beta", pm.Normal.dist(network.center, 10 * network.unit), dims=COEF)
            mean = network.design @ beta
        if roles:
            d = len(roles)
            Sigma_ab = prior("Sigma_ab", InverseWishart.dist(d + 1, unit**2 * np.eye(d)), ROLES)
            ab = prior("ab", pm.MvNormal.dist(0, cov=Sigma_ab), dims=(NODE, ROLE))
            mean = mean + sender_receiver(ab, roles)
        if rank:
            d = 2 * rank
            Sigma_uv = prior("Sigma_uv", InverseWishart.dist(d + 2, unit * np.eye(d)), FACTORS)
            UV = prior("UV", pm.MvNormal.dist(0, cov=Sigma_uv), dims=(NODE, FACTOR))
            pm.Deterministic("UV_rms", multiplicative_rms(UV))
            mean = mean + multiplicative(UV)
        rho = prior("rho", pm.Uniform.dist(-1, 1)) if reciprocity else 0

        if family == "normal":
            sigma2 = prior("sigma2", pm.InverseGamma.dist(1 / 2, unit**2 / 2))
            DyadicNormal("Y", mean, rho, sigma2, observed=network.ties, dims=DYAD)
        else:
            Z = DyadicNormal("Z", mean, rho, dims=DYAD)
            BinaryRelations("Y", Z, observed=network.ties, dims=DYAD)
    return model
