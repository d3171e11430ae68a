"""Step methods for `pm.sample`. `pymc_multiway.steps` chooses among them for a model.

Each takes the random variables that it updates, as in ``LinearEffectsStep([beta, ab])``, and
raises `StepDoesNotApply` if the model's density for them is not the one that it assumes.
"""

from ._sweep import fallback_steps as fallback_steps
from ._sweep import fast_steps as fast_steps
from .array import (
    CollapsedModeMove,
    FactorCovarianceStep,
    MirrorWishartStep,
    MissingCellsStep,
    ModeParameterStep,
    ModeScaleMove,
    RegressionStep,
)
from .classes import LatentClassStep, SplitMergeClassStep
from .core import CheckedStep
from .covariance import ErrorVarianceStep, InverseWishartStep, JointCovarianceStep
from .edits import (
    CorrectedStep,
    JointLinearStep,
    SharedFactorStep,
    SharedOverrelaxationMove,
    SpreadMove,
)
from .graph import ModelGraph, StepDoesNotApply
from .low_rank import (
    CutpointStep,
    FactorHierarchyStep,
    FactorScaleMove,
    FactorTemperingMove,
    MultilinearStep,
    NormalMeanStep,
    OrderedProbitStep,
    OrderedScaleMove,
    OrderedTemperingMove,
)
from .network import (
    EffectsCovarianceMove,
    FactorShiftMove,
    FactorStep,
    JointLatentRhoStep,
    LatentStep,
    LinearEffectsStep,
    MarginalMove,
    OverrelaxationMove,
    PairEffectsStep,
    PairFactorStep,
    RhoStep,
    ScaleMove,
    StretchMove,
    TranslationMove,
)
from .table import (
    AnovaSweepStep,
    BalancedEffectsStep,
    CellMeanStep,
    EffectScalesMove,
    EffectScalesStep,
    ExactEffectsStep,
)

MOVES = (
    ScaleMove,
    TranslationMove,
    JointLatentRhoStep,
    FactorShiftMove,
    OverrelaxationMove,
    ModeScaleMove,
    CollapsedModeMove,
    FactorScaleMove,
    FactorTemperingMove,
    OrderedScaleMove,
    OrderedTemperingMove,
    EffectScalesMove,
    SplitMergeClassStep,
    StretchMove,
    EffectsCovarianceMove,
    MarginalMove,
    SharedOverrelaxationMove,
    SpreadMove,
)
"""The steps that only speed up mixing: ``without=MOVES`` gives the plain Gibbs sampler."""

__all__ = [
    "MOVES",
    "AnovaSweepStep",
    "BalancedEffectsStep",
    "CellMeanStep",
    "CheckedStep",
    "CollapsedModeMove",
    "CorrectedStep",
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
    "FactorTemperingMove",
    "InverseWishartStep",
    "JointCovarianceStep",
    "JointLatentRhoStep",
    "JointLinearStep",
    "LatentClassStep",
    "LatentStep",
    "LinearEffectsStep",
    "MarginalMove",
    "MirrorWishartStep",
    "MissingCellsStep",
    "ModeParameterStep",
    "ModeScaleMove",
    "ModelGraph",
    "MultilinearStep",
    "NormalMeanStep",
    "OrderedProbitStep",
    "OrderedScaleMove",
    "OrderedTemperingMove",
    "OverrelaxationMove",
    "PairEffectsStep",
    "PairFactorStep",
    "RegressionStep",
    "RhoStep",
    "ScaleMove",
    "SharedFactorStep",
    "SharedOverrelaxationMove",
    "SplitMergeClassStep",
    "SpreadMove",
    "StepDoesNotApply",
    "StretchMove",
    "TranslationMove",
]
