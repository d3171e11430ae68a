"""The data and the model in words."""

from .._types import Fit
from ..fit import Description, Outcome


def describe_low_rank(idata: Fit, outcome: Outcome) -> Description:
    return Description()


def describe_ordered(idata: Fit, outcome: Outcome) -> Description:
    return Description()
