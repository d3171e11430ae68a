"""The priors of covariances, and the conjugate steps that every subject uses."""

from ._priors import GammaPrior, LoadingsPrior, ScalablePrior, WishartPrior, scalable_prior
from ._uses import Uses, covariance_expressions, log_likelihood
from ._variance_steps import ErrorVarianceStep, InverseWishartStep, JointCovarianceStep

__all__ = [
    "ErrorVarianceStep",
    "GammaPrior",
    "InverseWishartStep",
    "JointCovarianceStep",
    "LoadingsPrior",
    "ScalablePrior",
    "Uses",
    "WishartPrior",
    "covariance_expressions",
    "log_likelihood",
    "scalable_prior",
]
