"""What all steps share: the base class, its check, the assignment and the fallback."""

from ._assign import assign_steps
from ._checked_step import CheckedStep, Update
from ._fallback import general_options, general_steps
from ._hamiltonian_tuning import HamiltonianState, HamiltonianTuning
from ._product_move import ProductMove
from ._random_walk import RandomWalk
from ._thinning import Thinned

__all__ = [
    "CheckedStep",
    "HamiltonianState",
    "HamiltonianTuning",
    "ProductMove",
    "RandomWalk",
    "Thinned",
    "Update",
    "assign_steps",
    "general_options",
    "general_steps",
]
