"""The update of an effect's scale with the effect itself held fixed."""

import numpy as np
from pymc.step_methods.compound import StepMethodState
from pymc.step_methods.state import dataclass_state
from pytensor.graph.basic import Variable

from ..core import CheckedStep, Update
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels import Floats

_MOST_ENTRIES = 30
# A slice's bracket is this many times the mean length of a step.
_BRACKET = 10
_SCANS = 2
_MEMORY = 20
_MOST_SHRINKINGS = 100


@dataclass_state
class SpreadState(StepMethodState):
    tune: bool
    _widths: Floats


class SpreadMove(CheckedStep):
    """Slice samples each entry of a scale, under the model's own density (Neal 2003).

    The sigma of a non-centred effect ``sigma * z`` gets it with that product held fixed, and NUTS
    with z held fixed. The first mixes well where the data say much about the effect, and the second
    where they say little.

    Parameters
    ----------
    vars
        One variable of at most 30 entries, with any prior.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "spread"
    is_move = True
    _state_class = SpreadState

    @classmethod
    def candidates(cls, graph: ModelGraph) -> list[list[Variable]]:
        # It is offered the scales of the effects that have been centred.
        return []

    def _attach(self, graph: ModelGraph) -> None:
        # It assumes nothing, so there is nothing to check.
        self.graph = graph
        self.bind(graph)

    def _mismatch(self, point: Point) -> None:
        return None

    def bind(self, graph: ModelGraph) -> None:
        self._name = graph.value_name(self.variables[0])
        self._terms = graph.terms_of(self.variables)
        self._size = graph.initial_point[self._name].size
        if len(self.variables) > 1 or self._size > _MOST_ENTRIES:
            raise StepDoesNotApply("it takes one small variable")

    def start_chain(self) -> None:
        self.tune = True
        self._widths = np.ones(self._size)

    def log_density(self, point: Point, given: Point) -> Density:
        return {term: self.graph.term_logp(term, point) for term in self._terms}

    def _log_target(self, point: Point, values: Floats) -> float:
        return self.graph.total_logp(self._terms, point | {self._name: values})

    def update(self, point: Point) -> Update:
        values = point[self._name]
        density = self._log_target(point, values)
        for entry in np.tile(np.arange(self._size), _SCANS):
            width = self._widths[entry]
            level = density - self.rng.standard_exponential()
            bracket = width * (np.array([0.0, 1.0]) - self.rng.random())
            for _ in range(_MOST_SHRINKINGS):
                step = self.rng.uniform(*bracket)
                proposal = values.copy()
                proposal.flat[entry] += step
                if (proposed := self._log_target(point, proposal)) > level:
                    values = proposal
                    density = proposed
                    break
                bracket[int(step > 0)] = step
            if self.tune:
                self._widths[entry] += (_BRACKET * abs(step) - width) / _MEMORY
        return {self._name: values}, {}
