"""Arrays with a separable covariance, and the covariances of their modes."""

from ._array_normal import ArrayNormal, ArrayNormalRV, IndependentNormal, IndependentNormalRV
from ._mode_covariances import ar1_correlation, correlation, factor_covariance
from ._observed_data import record_whole_arrays
from ._right_haar import (
    RightHaar,
    RightHaarRV,
    RightHaarScale,
    RightHaarScaleRV,
    UnitLogCholesky,
    UnitLogDiagonal,
)

__all__ = [
    "ArrayNormal",
    "ArrayNormalRV",
    "IndependentNormal",
    "IndependentNormalRV",
    "RightHaar",
    "RightHaarRV",
    "RightHaarScale",
    "RightHaarScaleRV",
    "UnitLogCholesky",
    "UnitLogDiagonal",
    "ar1_correlation",
    "correlation",
    "factor_covariance",
]

record_whole_arrays()
