"""The steps of a sweep, in order, and the choice among them for a model."""

from collections.abc import Iterable, Sequence
from typing import Any

from pymc.step_methods.compound import BlockedStep

from .array import (
    CollapsedModeMove,
    FactorCovarianceStep,
    MirrorWishartStep,
    MissingCellsStep,
    ModeParameterStep,
    ModeScaleMove,
    RegressionStep,
    SeparableSweepStep,
)
from .classes import LatentClassStep, SplitMergeClassStep
from .core import CheckedStep, assign_steps, general_options, general_steps
from .covariance import ErrorVarianceStep, InverseWishartStep, JointCovarianceStep
from .edits import (
    CorrectedStep,
    JointLinearStep,
    SharedFactorStep,
    SharedOverrelaxationMove,
    SpreadMove,
    by_wave,
    choose_for_edits,
)
from .graph import ModelGraph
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
    CoefficientPathStep,
    EffectsCovarianceMove,
    ErrorSpreadMove,
    FactorShiftMove,
    FactorStep,
    JointLatentRhoStep,
    LatentStep,
    LinearEffectsStep,
    MarginalMove,
    NodePathStep,
    OriginMove,
    OverrelaxationMove,
    PairEffectsStep,
    PairFactorStep,
    PathShiftMove,
    PersistenceMove,
    PersistenceStep,
    RealignmentMove,
    RhoStep,
    ScaleMove,
    StretchMove,
    TranslationMove,
    constrained_fallback,
    require_plain_constraints,
)
from .table import (
    AnovaSweepStep,
    BalancedEffectsStep,
    CellMeanStep,
    EffectScalesMove,
    EffectScalesStep,
    ExactEffectsStep,
)

# The order of a sweep, and of preference. Latent relations come first, which puts any start
# inside the set that the data allow.
SWEEP: tuple[type[CheckedStep], ...] = (
    JointLatentRhoStep,
    LatentStep,
    ErrorSpreadMove,
    MarginalMove,
    StretchMove,
    OriginMove,
    NodePathStep,
    CoefficientPathStep,
    PathShiftMove,
    RealignmentMove,
    JointLinearStep,
    SharedFactorStep,
    SharedOverrelaxationMove,
    PairEffectsStep,
    PairFactorStep,
    LinearEffectsStep,
    EffectsCovarianceMove,
    TranslationMove,
    FactorStep,
    FactorShiftMove,
    OverrelaxationMove,
    OrderedTemperingMove,
    OrderedProbitStep,
    CutpointStep,
    OrderedScaleMove,
    SplitMergeClassStep,
    LatentClassStep,
    CellMeanStep,
    AnovaSweepStep,
    ExactEffectsStep,
    BalancedEffectsStep,
    EffectScalesStep,
    EffectScalesMove,
    FactorTemperingMove,
    MultilinearStep,
    FactorHierarchyStep,
    NormalMeanStep,
    SeparableSweepStep,
    RegressionStep,
    MissingCellsStep,
    MirrorWishartStep,
    FactorCovarianceStep,
    ModeParameterStep,
    CollapsedModeMove,
    PersistenceMove,
    PersistenceStep,
    JointCovarianceStep,
    InverseWishartStep,
    ErrorVarianceStep,
    RhoStep,
    ScaleMove,
    ModeScaleMove,
    FactorScaleMove,
    SpreadMove,
    CorrectedStep,
)


def fast_steps(
    graph: ModelGraph,
    without: type | Iterable[type] = (),
    given: Sequence[BlockedStep] = (),
    extra: type | Iterable[type] = (),
) -> list[CheckedStep]:
    """Every valid step and move, leaving alone the variables that `given` steps update.

    The `extra` classes are a user's own. They choose their variables first, and run last.
    """
    require_plain_constraints(by_wave(graph))
    return assign_steps(graph, SWEEP, choose_for_edits, without, given, extra)


def fallback_steps(
    graph: ModelGraph,
    assigned: Sequence[BlockedStep],
    step_kwargs: dict[str, dict[str, Any]],
    compile_kwargs: dict[str, Any],
    start: dict[str, Any] | None = None,
) -> list[BlockedStep]:
    """General samplers for the variables that the `assigned` steps leave.

    `start` may hold the arguments of `pm.sample` that say how NUTS starts.
    """
    taken = {value for step in assigned for value in step.vars}
    if taken.issuperset(graph.model.value_vars):
        return []
    nuts_options = general_options(graph, compile_kwargs) | step_kwargs.get("nuts", {})
    steps = constrained_fallback(graph, taken, nuts_options)
    return steps + general_steps(
        graph, [*assigned, *steps], step_kwargs, compile_kwargs, start or {}
    )
