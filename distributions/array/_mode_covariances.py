"""Structured covariances for one mode of an array."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable


def factor_covariance(loadings: Any, variances: Any) -> TensorVariable:
    """``Lambda Lambda' + D^2`` from m x k loadings and the m variances on the diagonal of D^2."""
    loadings = pt.as_tensor(loadings)
    variances = pt.as_tensor(variances)
    return loadings @ loadings.T + pt.eye(variances.shape[0]) * variances


def ar1_correlation(phi: Any, size: int) -> TensorVariable:
    """``phi^|i - j|``, for equally spaced levels."""
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    # The gradient of phi^0 would be NaN at phi = 0.
    return pt.switch(lags == 0, 1.0, pt.as_tensor(phi) ** np.maximum(lags, 1))


def correlation(covariance: Any) -> TensorVariable:
    """The correlation matrix, which does not depend on how the modes share the scale."""
    deviations = pt.sqrt(pt.diagonal(covariance))
    return covariance / (deviations[:, None] * deviations)
