"""What keeps the joint draws and the moves when a model is edited."""

from ._choice import choose_for_edits
from ._corrected_step import CorrectedStep
from ._joint_linear_step import JointLinearStep
from ._shared_steps import SharedFactorStep, SharedOverrelaxationMove
from ._spread_move import SpreadMove
from ._waves import by_wave

__all__ = [
    "CorrectedStep",
    "JointLinearStep",
    "SharedFactorStep",
    "SharedOverrelaxationMove",
    "SpreadMove",
    "by_wave",
    "choose_for_edits",
]
