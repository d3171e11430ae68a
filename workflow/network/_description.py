"""The data and the model in words."""

from .._types import Fit
from ..fit import Description, Outcome


def describe_network(idata: Fit, outcome: Outcome) -> Description:
    return Description()
