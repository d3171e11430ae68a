"""Structured covariances for one mode of an array."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from ..low_rank import as_factor


def factor_covariance(loadings: TensorLike, variances: TensorLike) -> TensorVariable:
    """The factor-analytic covariance ``Lambda Lambda' + D^2``.

    Parameters
    ----------
    loadings
        The m x k matrix Lambda.
    variances
        The m variances on the diagonal of D^2.

    Returns
    -------
    TensorVariable
        The m x m covariance.
    """
    loadings = as_factor(loadings)
    variances = pt.as_tensor(variances)
    return loadings @ loadings.T + pt.eye(variances.shape[0]) * variances


def ar1_correlation(phi: TensorLike, size: int) -> TensorVariable:
    """The correlations ``phi^|i - j|`` of a first-order autoregression on equally spaced levels.

    Parameters
    ----------
    phi
        The correlation of neighbouring levels, strictly between -1 and 1.
    size
        The number of levels.

    Returns
    -------
    TensorVariable
        The size x size correlation matrix.
    """
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    # The gradient of phi^0 would be NaN at phi = 0.
    return pt.switch(lags == 0, 1.0, pt.as_tensor(phi) ** np.maximum(lags, 1))


def correlation(covariance: TensorLike) -> TensorVariable:
    """A mode's correlation matrix, which does not depend on how the modes share the scale.

    Parameters
    ----------
    covariance
        An m x m covariance matrix.

    Returns
    -------
    TensorVariable
        The m x m correlations.
    """
    deviations = pt.sqrt(pt.diagonal(covariance))
    return covariance / (deviations[:, None] * deviations)
