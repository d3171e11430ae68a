"""Steps and moves for a table of means."""

from ._anova import normal_effects, tables
from ._cell_mean_step import CellMeanStep
from ._effects_steps import BalancedEffectsStep, ExactEffectsStep
from ._scale_moves import EffectScalesMove
from ._scale_steps import EffectScalesStep
from ._sweep_step import AnovaSweepStep

__all__ = [
    "AnovaSweepStep",
    "BalancedEffectsStep",
    "CellMeanStep",
    "EffectScalesMove",
    "EffectScalesStep",
    "ExactEffectsStep",
    "normal_effects",
    "tables",
]
