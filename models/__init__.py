"""The model zoo. Each builder returns an ordinary `pm.Model`."""

from pymc_multiway.models.ame import ame
from pymc_multiway.models.ame_attributes import ame_attributes
from pymc_multiway.models.array_anova import array_anova
from pymc_multiway.models.array_normal import array_normal
from pymc_multiway.models.longitudinal_probit import longitudinal_probit
from pymc_multiway.models.multilinear import multilinear
from pymc_multiway.models.multiway_means import multiway_means
from pymc_multiway.models.separable_factor import mortality_mean, separable_factor
from pymc_multiway.models.sparse_parafac import sparse_parafac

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
