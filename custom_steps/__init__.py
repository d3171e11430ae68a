"""Step methods for `pm.sample`. `pymc_multiway.steps` chooses among them for a model.

Each takes the random variables that it updates, as in ``LinearEffectsStep([beta, ab])``, and
raises `StepDoesNotApply` if the model's density for them is not the one that it assumes.
"""

from pymc_multiway.custom_steps._anova_effects_steps import BalancedEffectsStep, ExactEffectsStep
from pymc_multiway.custom_steps._anova_scale_steps import EffectScalesMove, EffectScalesStep
from pymc_multiway.custom_steps._anova_sweep_step import AnovaSweepStep
from pymc_multiway.custom_steps._check import StepDoesNotApply
from pymc_multiway.custom_steps._cutpoint_steps import CutpointStep, OrderedScaleMove
from pymc_multiway.custom_steps._effects_covariance_move import EffectsCovarianceMove
from pymc_multiway.custom_steps._factor_covariance_step import FactorCovarianceStep
from pymc_multiway.custom_steps._factor_hierarchy import FactorHierarchyStep
from pymc_multiway.custom_steps._factor_scale_move import FactorScaleMove
from pymc_multiway.custom_steps._factor_steps import FactorShiftMove, FactorStep
from pymc_multiway.custom_steps._latent_class_steps import LatentClassStep, SplitMergeClassStep
from pymc_multiway.custom_steps._latent_moves import ScaleMove, StretchMove, TranslationMove
from pymc_multiway.custom_steps._latent_steps import JointLatentRhoStep, LatentStep
from pymc_multiway.custom_steps._linear_effects_step import LinearEffectsStep
from pymc_multiway.custom_steps._mirror_wishart_step import MirrorWishartStep
from pymc_multiway.custom_steps._missing_cells_step import MissingCellsStep
from pymc_multiway.custom_steps._mode_parameter_step import ModeParameterStep
from pymc_multiway.custom_steps._mode_scale_move import ModeScaleMove
from pymc_multiway.custom_steps._multilinear_step import MultilinearStep
from pymc_multiway.custom_steps._normal_mean_step import CellMeanStep, NormalMeanStep
from pymc_multiway.custom_steps._ordered_probit_step import OrderedProbitStep
from pymc_multiway.custom_steps._overrelaxation import OverrelaxationMove
from pymc_multiway.custom_steps._pair_steps import PairEffectsStep, PairFactorStep
from pymc_multiway.custom_steps._regression_step import RegressionStep
from pymc_multiway.custom_steps._rho_step import RhoStep
from pymc_multiway.custom_steps._variance_steps import (
    ErrorVarianceStep,
    InverseWishartStep,
    JointCovarianceStep,
)

MOVES = (
    ScaleMove,
    TranslationMove,
    JointLatentRhoStep,
    FactorShiftMove,
    OverrelaxationMove,
    ModeScaleMove,
    FactorScaleMove,
    OrderedScaleMove,
    EffectScalesMove,
    SplitMergeClassStep,
    StretchMove,
    EffectsCovarianceMove,
)
"""The steps that only speed up mixing: ``without=MOVES`` gives the plain Gibbs sampler."""

__all__ = [
    "MOVES",
    "AnovaSweepStep",
    "BalancedEffectsStep",
    "CellMeanStep",
    "CutpointStep",
    "EffectScalesMove",
    "EffectScalesStep",
    "EffectsCovarianceMove",
    "ErrorVarianceStep",
    "ExactEffectsStep",
    "FactorCovarianceStep",
    "FactorHierarchyStep",
    "FactorScaleMove",
    "FactorShiftMove",
    "FactorStep",
    "InverseWishartStep",
    "JointCovarianceStep",
    "JointLatentRhoStep",
    "LatentClassStep",
    "LatentStep",
    "LinearEffectsStep",
    "MirrorWishartStep",
    "MissingCellsStep",
    "ModeParameterStep",
    "ModeScaleMove",
    "MultilinearStep",
    "NormalMeanStep",
    "OrderedProbitStep",
    "OrderedScaleMove",
    "OverrelaxationMove",
    "PairEffectsStep",
    "PairFactorStep",
    "RegressionStep",
    "RhoStep",
    "ScaleMove",
    "SplitMergeClassStep",
    "StepDoesNotApply",
    "StretchMove",
    "TranslationMove",
]
