"""Separable factor analysis (Fosdick 2013, chapter 2)."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.exceptions import ImputationWarning

from pymc_multiway.distributions import (
    ArrayNormal,
    InverseWishart,
    ar1_correlation,
    correlation,
    factor_covariance,
)
from pymc_multiway.models.inputs import Mode, prepare_separable
from pymc_multiway.models.inputs.dims import COEF
from pymc_multiway.models.parts import Priors, records_call


@records_call
def separable_factor(
    Y: ArrayLike,
    ranks: Sequence[int | str] | Mapping[Any, int | str],
    *,
    mean: str | ArrayLike | None = "1",
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """A regression whose errors have a separable covariance with factor-analytic modes.

    ::

        vec(Y) ~ Normal(X beta, Sigma_K kron ... kron Sigma_1)
        beta ~ Normal(0, m mean(Y^2) (X'X)^-1),  for m cells

        diagonal        Sigma = D^2                       D^2[j] ~ InverseGamma(3/2, 3 d0^2 / 2)
        factor          Sigma = Lambda Lambda' + D^2      Lambda[j, k] ~ Normal(0, D^2[j])
        unstructured    Sigma ~ InverseWishart(size + 2, I)
        ar1             Sigma[i, j] = phi^|i - j|         phi ~ Uniform(-1, 1)

    d0 centres the prior of the total variance on that of the least-squares residuals.

    Parameters
    ----------
    Y
        Array, data frame or DataArray with any number of modes. NaN and masked cells are missing.
    ranks
        For each mode, its number of factors: 0 is diagonal, and its size is unstructured. The names
        "diagonal", "unstructured", "ar1" and "identity" also do. In a dict by dimension, modes
        that are left out have the identity.
    mean
        A formula in Y's coordinates, such as ``"country + bs(age, df=5)"`` or `mortality_mean`'s;
        an array of Y's shape with covariates along one more dimension; or None for zero.
    priors
        Replacements by variable name, as for `ame`.

    Returns
    -------
    pm.Model
        With `beta`; `Sigma_<dim>`, `Correlation_<dim>`, `Lambda_<dim>`, `D2_<dim>` and `phi_<dim>`
        where they apply; `variance`, the mean variance of a cell; and `Y_unobserved`.

    Examples
    --------
    >>> import numpy as np, pymc_multiway as pmw
    >>> Y = np.random.default_rng(1).standard_normal((20, 8, 2))
    >>> model = pmw.models.separable_factor(Y, ranks=(2, "ar1", 2))
    """
    array = prepare_separable(Y, ranks, mean)

    with pm.Model(coords=array.coords) as model, Priors(priors) as prior:
        mu = 0
        sigma2 = 1
        if array.design.names:
            beta = prior("beta", pm.MvNormal.dist(0, cov=array.beta_covariance), COEF)
            mu = array.design @ beta
        if not array.scale_modes:
            sigma2 = prior("sigma2", pm.InverseGamma.dist(3 / 2, array.variance / 2))
        Sigmas = [_covariance(prior, mode, array.prior_scale(mode)) for mode in array.modes]
        variances = [S if S.ndim == 1 else pt.diagonal(S) for S in Sigmas if S is not None]
        pm.Deterministic("variance", pt.prod([sigma2, *(own.mean() for own in variances)]))
        with warnings.catch_warnings(action="ignore", category=ImputationWarning):
            ArrayNormal(
                "Y", mu, Sigmas, sigma2, observed=array.values.values, dims=array.values.dims
            )
    return array.account.attached_to(model)


def _covariance(prior: Priors, mode: Mode, scale: float) -> pt.TensorVariable | None:
    """One mode's covariance: a matrix, a vector if it is diagonal, or None for the identity."""
    dim = mode.dim
    name = f"Sigma_{mode.dim}"
    if mode.kind == "identity":
        return None
    if mode.kind == "ar1":
        phi = prior(f"phi_{dim}", pm.Uniform.dist(-1, 1))
        return pm.Deterministic(name, ar1_correlation(phi, mode.size), dims=mode.dims)
    if mode.kind == "unstructured":
        Sigma = prior(
            name, InverseWishart.dist(mode.size + 2, scale * np.eye(mode.size)), mode.dims
        )
    else:
        D2 = prior(f"D2_{dim}", pm.InverseGamma.dist(3 / 2, scale / 2), dim)
        if mode.kind == "diagonal":
            return pm.Deterministic(name, D2, dims=dim)
        Lambda = prior(
            f"Lambda_{dim}", pm.Normal.dist(0, pt.sqrt(D2)[:, None]), (dim, mode.factor_dim)
        )
        Sigma = pm.Deterministic(name, factor_covariance(Lambda, D2), dims=mode.dims)
    pm.Deterministic(f"Correlation_{dim}", correlation(Sigma), dims=mode.dims)
    return Sigma


def mortality_mean(age: str = "age", effects: Sequence[str] = ("country", "period", "sex")) -> str:
    """The formula of the piecewise-polynomial mean of log death rates (Fosdick 2013, 2.17).

    It is a constant at age 0, a quadratic from 1 to 19 and a cubic from 20, and each of the eight
    coefficients is a sum of the `effects`.

    Parameters
    ----------
    age
        The name of the coordinate that holds ages in years.
    effects
        The names of the coordinates whose levels each add to the coefficients.

    Returns
    -------
    str
        A formula for the `mean` of `separable_factor`.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> pmw.models.mortality_mean(effects=["sex"])
    '0 + piecewise_polynomial(age):(C(sex))'
    """
    if isinstance(effects, str):
        effects = [effects]
    polynomial = f"0 + piecewise_polynomial({_quoted(age)})"
    terms = " + ".join(f"C({_quoted(name)})" for name in effects)
    return f"{polynomial}:({terms})" if terms else polynomial


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
