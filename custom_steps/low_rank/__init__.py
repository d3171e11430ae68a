"""Steps and moves for CP products, in normal arrays and in ordinal relations."""

from ._cutpoint_step import CutpointStep
from ._factor_hierarchy_step import FactorHierarchyStep
from ._factor_scale_move import FactorScaleMove, array_outcomes
from ._factor_tempering_move import FactorTemperingMove
from ._multilinear_step import MultilinearStep
from ._normal_mean_step import NormalMeanStep
from ._ordered_probit_step import OrderedProbitStep
from ._ordered_scale_move import OrderedScaleMove
from ._ordered_tempering_move import OrderedTemperingMove

__all__ = [
    "CutpointStep",
    "FactorHierarchyStep",
    "FactorScaleMove",
    "FactorTemperingMove",
    "MultilinearStep",
    "NormalMeanStep",
    "OrderedProbitStep",
    "OrderedScaleMove",
    "OrderedTemperingMove",
    "array_outcomes",
]
