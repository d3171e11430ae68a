"""The model zoo. Each builder returns an ordinary `pm.Model`."""

from .ame import ame
from .ame_attributes import ame_attributes
from .array_anova import array_anova
from .array_normal import array_normal
from .longitudinal_probit import longitudinal_probit
from .multilinear import multilinear
from .multiway_means import multiway_means
from .separable_factor import mortality_mean, separable_factor
from .sparse_parafac import sparse_parafac

__all__ = [
    "ame",
    "ame_attributes",
    "array_anova",
    "array_normal",
    "longitudinal_probit",
    "mortality_mean",
    "multilinear",
    "multiway_means",
    "separable_factor",
    "sparse_parafac",
]
