"""Steps and moves for arrays with a separable covariance."""

from ._collapsed_mode_move import CollapsedModeMove
from ._factor_covariance_step import FactorCovarianceStep
from ._mirror_wishart_step import MirrorWishartStep
from ._missing_cells_step import MissingCellsStep
from ._mode_parameter_step import ModeParameterStep
from ._mode_scale_move import ModeScaleMove, scalable_priors
from ._regression_step import RegressionStep
from ._separable_sweep_step import SeparableSweepStep

__all__ = [
    "CollapsedModeMove",
    "FactorCovarianceStep",
    "MirrorWishartStep",
    "MissingCellsStep",
    "ModeParameterStep",
    "ModeScaleMove",
    "RegressionStep",
    "SeparableSweepStep",
    "scalable_priors",
]
