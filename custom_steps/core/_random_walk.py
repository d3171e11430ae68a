"""A scalar random-walk Metropolis update whose width adapts during tuning."""

import math
from collections.abc import Callable

import numpy as np
from pymc.step_methods.compound import StepMethodState
from pymc.step_methods.state import dataclass_state

_TARGET_ACCEPTANCE = 0.44


@dataclass_state
class RandomWalkState(StepMethodState):
    tune: bool
    _width: float
    _adaptations: int


class RandomWalk:
    """A mixin that gives a step `_walk`. Set `_initial_width` before the chain starts."""

    _state_class = RandomWalkState
    _initial_width: float
    rng: np.random.Generator

    def start_chain(self) -> None:
        super().start_chain()  # type: ignore[misc]
        self.tune = True
        self._width = self._initial_width
        self._adaptations = 0

    def _walk(
        self, value: float, log_target: Callable[[float], float], proposals: int
    ) -> tuple[float, float]:
        """The value after some proposals, and their mean probability of acceptance."""
        current = log_target(value)
        acceptance = 0.0
        for _ in range(proposals):
            proposal = value + self._width * self.rng.standard_normal()
            proposed = log_target(proposal)
            probability = math.exp(min(proposed - current, 0)) if proposed > -math.inf else 0.0
            if self.rng.random() < probability:
                value = proposal
                current = proposed
            acceptance += probability / proposals
        self._adapt(acceptance - _TARGET_ACCEPTANCE)
        return value, acceptance

    def _adapt(self, surplus: float) -> None:
        """During tuning, widen the proposals if their acceptance is above its target."""
        if self.tune:
            self._adaptations += 1
            self._width *= math.exp(surplus / self._adaptations**0.6)
