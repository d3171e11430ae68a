"""The model zoo. Each builder returns an ordinary `pm.Model`."""

from pymc_multiway.models.ame import ame

__all__ = ["ame"]
