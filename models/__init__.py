"""The model zoo. Each builder returns an ordinary `pm.Model`."""

from pymc_multiway.models.ame import ame
from pymc_multiway.models.array_normal import array_normal
from pymc_multiway.models.separable_factor import mortality_mean, separable_factor

__all__ = ["ame", "array_normal", "mortality_mean", "separable_factor"]
