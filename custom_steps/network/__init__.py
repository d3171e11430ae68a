"""Steps and moves for networks."""

from ._constraints import require_plain_constraints
from ._effects_covariance_move import EffectsCovarianceMove
from ._error_spread_move import ErrorSpreadMove
from ._factor_shift_move import FactorShiftMove
from ._factor_step import FactorStep
from ._latent_moves import ScaleMove, StretchMove, TranslationMove
from ._latent_steps import JointLatentRhoStep, LatentStep
from ._linear_effects_step import LinearEffectsStep
from ._marginal_move import MarginalMove
from ._origin_move import OriginMove
from ._overrelaxation import OverrelaxationMove
from ._pair_steps import PairEffectsStep, PairFactorStep
from ._rho_step import RhoStep
from ._signed_nuts import constrained_fallback
from .paths import (
    CoefficientPathStep,
    NodePathStep,
    PathShiftMove,
    PersistenceMove,
    PersistenceStep,
    RealignmentMove,
)

__all__ = [
    "CoefficientPathStep",
    "EffectsCovarianceMove",
    "ErrorSpreadMove",
    "FactorShiftMove",
    "FactorStep",
    "JointLatentRhoStep",
    "LatentStep",
    "LinearEffectsStep",
    "MarginalMove",
    "NodePathStep",
    "OriginMove",
    "OverrelaxationMove",
    "PairEffectsStep",
    "PairFactorStep",
    "PathShiftMove",
    "PersistenceMove",
    "PersistenceStep",
    "RealignmentMove",
    "RhoStep",
    "ScaleMove",
    "StretchMove",
    "TranslationMove",
    "constrained_fallback",
    "require_plain_constraints",
]
