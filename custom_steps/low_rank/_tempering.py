"""What the moves share that search among the modes of a CP product, and jump between them."""

import math
from abc import abstractmethod
from typing import ClassVar, Protocol

import numpy as np

from ..core import CheckedStep, Update
from ..graph import Point, StepDoesNotApply
from ..kernels import Floats
from ._stacked_factors import StackedFactors

# Work is counted in rough operations and never timed, so that a seed decides the draws.
_LARGEST_UPDATE = 1e8
_LARGEST_SEARCH = 3e9
_LARGEST_JUMP = 2e9
_JUMPING_A_SWEEP = 4e5

# A jump lowers the likelihood's power to exp(-depth), for a depth between these.
_DEPTHS = 0.5, 1.8
_LEVELS_A_PARAMETER = 1.5
_STARTS = 8
_REDRAWS_A_COMPONENT = 3
_UPDATES_A_TRIAL = 400
_FEWEST_UPDATES_A_TRIAL = 40


class Landscape(Protocol):
    """The density of a move's variables given all others. A *state* holds them in one array."""

    state: Floats

    def refresh(self, state: Floats) -> float:
        """Update the state in place, and return its log likelihood."""

    def walk(self, state: Floats, powers: Floats) -> Floats:
        """The log likelihood after a reversible update, in place, at each of its powers."""

    def settle(self, state: Floats, updates: int, is_new: bool) -> float:
        """Bring the state to a mode, and return that mode's rough log mass."""

    def changes(self, state: Floats) -> Point:
        """The state as values of the point."""


class TemperingMove(CheckedStep):
    """A move that searches for a chain's start, and then makes tempered transitions (Neal 1996).

    `bind` sets `_factors`, and gives `_plan` the work of one update. A state begins with the
    stacked factors.
    """

    divisible = True
    is_move = True
    stats_dtypes_shapes: ClassVar = {"jump_accept": (np.float64, [])}
    _factors: StackedFactors

    @abstractmethod
    def _landscape(self, point: Point, is_start: bool) -> Landscape:
        """The density given this point, which `is_start` for a search."""

    def _plan(self, work: float) -> None:
        """Decide how deep and how often to jump, and how long to search."""
        if work > _LARGEST_UPDATE:
            raise StepDoesNotApply("the data are too large for repeated updates")
        self._levels = _LEVELS_A_PARAMETER * self._factors.size
        self._deepest = min(_DEPTHS[1], math.sqrt(_LARGEST_JUMP / (self._levels * work)))
        levels = self._levels * ((_DEPTHS[0] + self._deepest) / 2) ** 2
        rate = max(_JUMPING_A_SWEEP / work, 1) / levels
        self._jump_rate = min(rate, 0.25) if self._deepest > _DEPTHS[0] else 0.0
        trials = _STARTS + _REDRAWS_A_COMPONENT * self._factors.rank
        affordable = _LARGEST_SEARCH / work
        wanted = min(_UPDATES_A_TRIAL, 4 * self._factors.size, affordable / trials)
        self._trial_updates = int(max(wanted, _FEWEST_UPDATES_A_TRIAL))
        self._trials = int(np.clip(affordable / self._trial_updates, 2, trials))

    def start(self) -> Point:
        """A point off zero, so that a call made only to compile does not search."""
        start = self.graph.initial_point
        return start | self._factors.write(
            np.random.default_rng(0), self._factors.read(start) + 0.5
        )

    def update(self, point: Point) -> Update:
        if self._is_default_start(point):
            return self._search(point), {"jump_accept": 0.0}
        landscape = self._landscape(point, is_start=False)
        state = landscape.state
        log_likelihood = landscape.refresh(state)
        has_jumped = False
        if self.rng.random() < self._jump_rate:
            proposal = state.copy()
            has_jumped = self._jump(landscape, proposal, log_likelihood)
            state = proposal if has_jumped else state
        return landscape.changes(state), {"jump_accept": float(has_jumped)}

    def _is_default_start(self, point: Point) -> bool:
        """Whether the chain is at PyMC's start with factors of zero, which no draw repeats."""
        if self._factors.read(point).any():
            return False
        names = map(self.graph.value_name, self.variables)
        return all(np.allclose(point[name], self.graph.initial_point[name]) for name in names)

    def _jump(self, landscape: Landscape, state: Floats, log_likelihood: float) -> bool:
        """Heat the state and cool it again, in place, and say whether to accept the result."""
        depth = self.rng.uniform(_DEPTHS[0], self._deepest)
        half = math.ceil(self._levels * depth**2 / 2)
        powers = np.exp(-depth * (1 - np.abs(np.arange(-half, half + 1)) / half))
        log_likelihoods = np.append(log_likelihood, landscape.walk(state, powers[1:-1]))
        return bool(-self.rng.standard_exponential() < np.diff(powers) @ log_likelihoods)

    def _search(self, point: Point) -> Point:
        """The heaviest mode found from draws of the prior, and by redrawing its components.

        Each chain has its own draws. A mode's mass is estimated with noise, so chains still differ
        where modes are about as heavy as each other.
        """
        landscape = self._landscape(point, is_start=True)
        factors = self._factors
        starts = math.ceil(self._trials * _STARTS / (_STARTS + _REDRAWS_A_COMPONENT * factors.rank))
        best = landscape.state
        heaviest = -math.inf
        for trial in range(self._trials):
            is_new = trial < starts
            state = (landscape.state if is_new else best).copy()
            columns = slice(None) if is_new else trial % factors.rank
            stacked = state.reshape(-1)[: factors.size].reshape(-1, factors.rank)
            stacked[:, columns] = factors.draw_from_prior(self.rng, point)[:, columns]
            log_mass = landscape.settle(state, self._trial_updates, is_new)
            if log_mass > heaviest:
                best = state
                heaviest = log_mass
        return landscape.changes(best)
