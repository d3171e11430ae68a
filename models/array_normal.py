"""The array normal model under its right-Haar prior (Gerard and Hoff 2015)."""

from collections.abc import Mapping, Sequence
from typing import Any

import pymc as pm
from numpy.typing import ArrayLike

from pymc_multiway.distributions import ArrayNormal, RightHaar, RightHaarScale
from pymc_multiway.models.inputs import prepare_replicated
from pymc_multiway.models.parts import Priors, records_call


@records_call
def array_normal(
    X: ArrayLike,
    *,
    replicates: str | int | None = None,
    center: bool = False,
    modes: Mapping[Any, str] | Sequence[str] | None = None,
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """A mean-zero array with a separable covariance.

    ::

        vec(X) ~ Normal(0, sigma2 Sigma_K kron ... kron Sigma_1),   |Sigma_k| = 1
        p(sigma, Psi_1, ..., Psi_K) = (1 / sigma) prod_k prod_{i >= 2} Psi_k[i, i]^(i - 2)

    Psi_k is the lower Cholesky factor of Sigma_k. The prior is improper, so the model has no prior
    predictive, and dimensions for which the posterior is improper are refused.

    Parameters
    ----------
    X
        Array, data frame or DataArray with any number of modes and no missing cell.
    replicates
        The name or position of a dimension that holds independent replicates.
    center
        Whether the mean array is unknown. It is removed by n - 1 contrasts of the replicates.
    modes
        "unstructured" (the default), "diagonal" or "identity", as a dict by dimension or a list.
    priors
        Replacements by variable name, as for `ame`.

    Returns
    -------
    pm.Model
        With `sigma2`, and `Sigma_<dim>` for each mode: a matrix, or a vector if it is diagonal.
        The modes of a plain array are named mode0, mode1, and so on.

    Examples
    --------
    >>> import numpy as np, pymc_multiway as pmw
    >>> X = np.random.default_rng(1).standard_normal((4, 5, 6))
    >>> model = pmw.models.array_normal(X, modes={2: "diagonal"})
    """
    array = prepare_replicated(X, replicates, center, modes, priors)

    with pm.Model(coords=array.coords) as model, Priors(priors) as prior:
        sigma2 = prior("sigma2", RightHaarScale.dist())
        Sigmas = []
        for mode in array.modes:
            name = f"Sigma_{mode.dim}"
            if mode.kind == "unstructured":
                Sigmas.append(prior(name, RightHaar.dist(mode.size), mode.dims))
            elif mode.kind == "diagonal":
                Sigmas.append(prior(name, RightHaar.dist(mode.size, diagonal=True), mode.dim))
            else:
                Sigmas.append(None)
        ArrayNormal("X", 0, Sigmas, sigma2, observed=array.values.values, dims=array.values.dims)
    return array.account.attached_to(model)
