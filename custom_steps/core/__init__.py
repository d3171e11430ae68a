"""What all steps share: the base class, its check, the assignment and the fallback."""

from ._assign import assign_steps
from ._check import moved
from ._checked_step import Accepts, CheckedStep, Update
from ._choice import Choice, largest_valid
from ._fallback import general_options, general_steps
from ._hamiltonian_tuning import HamiltonianState, HamiltonianTuning
from ._product_move import ProductMove
from ._random_walk import RandomWalk
from ._thinning import Thinned

__all__ = [
    "Accepts",
    "CheckedStep",
    "Choice",
    "HamiltonianState",
    "HamiltonianTuning",
    "ProductMove",
    "RandomWalk",
    "Thinned",
    "Update",
    "assign_steps",
    "general_options",
    "general_steps",
    "largest_valid",
    "moved",
]
