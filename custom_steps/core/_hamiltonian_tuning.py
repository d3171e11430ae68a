"""The step size and the masses of a Hamiltonian update, which adapt during tuning."""

import math

import numpy as np
from pymc.step_methods.compound import StepMethodState
from pymc.step_methods.state import dataclass_state

from ..kernels import Floats

_TARGET_ACCEPTANCE = 0.75
_INITIAL_STEP_SIZE = 0.25
# The weight of the newest trajectory is this over its number, so the first ones are forgotten.
_FORGETTING = 3
# The gradients of one trajectory may raise a mass by at most this factor.
_LARGEST_RISE = 10


@dataclass_state
class HamiltonianState(StepMethodState):
    tune: bool
    _step_size: float
    _adaptations: int
    _head_mass: Floats
    _tail_mass: Floats


class HamiltonianTuning:
    """A mixin for a step whose mass matrix is dense in its head and diagonal in its tail.

    The masses are mean products of gradients, which estimate the curvature. Variances of the draws
    would be far too large for factors, which rotate freely. Set `_initial_masses` before the chain
    starts.
    """

    _state_class = HamiltonianState
    _initial_masses: tuple[Floats, Floats]

    def start_chain(self) -> None:
        super().start_chain()  # type: ignore[misc]
        self.tune = True
        self._step_size = _INITIAL_STEP_SIZE
        self._adaptations = 0
        self._head_mass, self._tail_mass = self._initial_masses

    def _adapt(self, acceptance: float, head_products: Floats, tail_squares: Floats) -> None:
        self._adaptations += 1
        change = (acceptance - _TARGET_ACCEPTANCE) / self._adaptations**0.5
        self._step_size = min(self._step_size * math.exp(change), 1.0)
        # A trajectory that would be rejected may have met gradients that are not typical.
        weight = acceptance * _FORGETTING / (self._adaptations + 2 * _FORGETTING)
        rise = (head_products.diagonal() / self._head_mass.diagonal()).max()
        head_weight = weight / max(1, weight * rise / _LARGEST_RISE)
        self._head_mass = self._head_mass + head_weight * (head_products - self._head_mass)
        tail_mass = self._tail_mass + weight * (tail_squares - self._tail_mass)
        self._tail_mass = np.minimum(tail_mass, _LARGEST_RISE * self._tail_mass)
