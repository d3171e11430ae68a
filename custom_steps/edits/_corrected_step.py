"""A Gaussian block as a Metropolis proposal, for variables whose priors are not normal."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import numpy as np
from pymc.step_methods.compound import StepMethodState
from pymc.step_methods.state import dataclass_state
from pytensor.graph.basic import Variable

from ..core import CheckedStep, Update, moved
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ._correction import FEW_ENTRIES, Correction
from ._normal_fit import NormalFit

_WINDOW_GROWTH = 1.5
# A move that is accepted less often than this when tuning ends is not worth its time.
_LEAST_ACCEPTANCE = 0.02
_ACCEPTANCE_MEMORY = 50
# What multiplies a stand-in's precision, in wider proposals and in nearly flat ones.
_WIDENING = 0.1, 1.0
_FLATTENING = 1e-8, 1.0
_FLATTENING_AT_START = 1e-4
# A tether's precision, as a multiple of the posterior's.
_TETHERING = 0.5, 300.0
_MOST_REPEATS = 5


@dataclass_state
class CorrectedState(StepMethodState):
    tune: bool
    _fits: list[NormalFit]
    _sweeps: int
    _next_fit: int
    _acceptance: float
    _proposer: StepMethodState


class CorrectedStep(CheckedStep):
    """Keeps a joint normal draw, or a move, under any prior or potential on its variables.

    The other step proposes under a normal stand-in for each prior that is not normal, and the
    model's own density accepts or rejects. The stand-ins are fitted during tuning. It is the only
    sampler of a few unbounded coefficients; other edited variables get NUTS as well.

    Parameters
    ----------
    vars
        The variables of the other step.
    method
        The class of the step that proposes, such as `LinearEffectsStep`.
    **options
        As for `CheckedStep`.
    """

    name = "corrected"
    stats_dtypes_shapes: ClassVar = {"corrected_accept": (np.float64, [])}
    divisible = True
    is_move = True
    _state_class = CorrectedState

    def __init__(
        self, vars: Sequence[Variable], *, method: type[CheckedStep], **options: Any
    ) -> None:
        self.method = method
        super().__init__(vars, **options)
        correction = self._correction
        if self._is_small and not correction.bounds:
            self.vars = [self.graph.model.rvs_to_values[rv] for rv in correction.stand_ins]

    def __repr__(self) -> str:
        return f"Corrected{self._proposer!r}"

    @classmethod
    def candidates(cls, graph: ModelGraph) -> list[list[Variable]]:
        # It is offered whatever the plain steps leave, once they have chosen.
        return []

    def _attach(self, graph: ModelGraph) -> None:
        # The proposer checks its own density, and the rest is the model's own.
        self.graph = graph
        self.bind(graph)
        self._schedule.cost = self._proposer._schedule.cost

    def bind(self, graph: ModelGraph) -> None:
        self._correction = correction = Correction(graph, self.variables)
        self.edited = correction.edited
        if not self.edited:
            raise StepDoesNotApply("none of its variables needs a correction")
        lenient = graph.leaving_out(correction.terms, correction.stand_ins)
        self._proposer = self.method(self.variables, model=graph.model, _graph=lenient)
        for rv in self.edited:
            if rv not in self._proposer._correctable():
                raise StepDoesNotApply(f"{self.method.__name__} cannot propose {rv.name}", rv)
        self._require_stand_ins_used()
        self._stand_ins = list(correction.stand_ins.values())
        self._is_small = (
            not self.method.is_move
            and len(self._stand_ins) == len(self.edited)
            and sum(x.size for x in self._stand_ins) <= FEW_ENTRIES
        )

    def _require_stand_ins_used(self) -> None:
        """Refuse a proposer that has a term of the correction as well, which would count twice."""
        here = self._proposer.start()
        names = [self.graph.value_name(rv) for rv in self.edited]
        there = moved(np.random.default_rng(0), here, names)
        before, after = (self._proposer.log_density(at, here) for at in (here, there))
        for term in self._correction.terms:
            stand_in = self._correction.stand_ins.get(term)
            change = after.get(term, 0) - before.get(term, 0)
            if stand_in is not None:
                change -= stand_in.log_density(there) - stand_in.log_density(here)
            if not abs(change) <= 1e-7 * (1 + abs(before.get(term, 0))):
                raise StepDoesNotApply(f"{term.name} cannot be left to a correction", term)

    def start(self) -> Point:
        return self._proposer.start()

    def feasible(self, point: Point) -> Point:
        return self._proposer.feasible(point)

    def log_density(self, point: Point, given: Point) -> Density:
        own = {term: self.graph.term_logp(term, point) for term in self._correction.terms}
        return self._proposer.log_density(point, given) | own

    def _mismatch(self, point: Point) -> Variable | None:
        return self._proposer._mismatch(point)

    def start_chain(self) -> None:
        self.tune = True
        self._fits: list[NormalFit] = []
        self._sweeps = 0
        self._next_fit = 0
        self._acceptance = 1.0
        self._proposer.start_chain()

    def _adapt(self, point: Point) -> None:
        """Fit the stand-ins at the chain's start, and then after ever longer stretches of it."""
        if not self._fits:
            self._fits = [NormalFit(stand_in.read(point)) for stand_in in self._stand_ins]
        for stand_in, fit in zip(self._stand_ins, self._fits, strict=True):
            fit.watch(stand_in.read(point))
            if self._sweeps == self._next_fit:
                log_prior = partial(self._correction.log_density_of, stand_in, point)
                is_few = stand_in.rows == 1 and stand_in.size <= FEW_ENTRIES
                fit.refit(log_prior, stand_in.read(point), is_few and not stand_in.is_diagonal)
        if self._sweeps == self._next_fit:
            self._next_fit = math.ceil(_WINDOW_GROWTH * self._sweeps) + 2
        self._sweeps += 1

    def _fitted(self, flattening: float = 1.0) -> Point:
        """The stand-ins' parameters, with their precisions multiplied by `flattening`."""
        parameters: Point = {}
        for stand_in, fit in zip(self._stand_ins, self._fits, strict=True):
            parameters |= stand_in.as_point(fit.mean, flattening * fit.precision)
        return parameters

    def _tethered(self, point: Point, strength: float) -> Point:
        """The parameters, given a noisy reading of the present values as further data.

        The reading is drawn and dropped (Titsias and Papaspiliopoulos 2018), so it needs no
        correction of its own.
        """
        parameters: Point = {}
        for stand_in, fit in zip(self._stand_ins, self._fits, strict=True):
            tether = strength / (fit.spread**2).mean(0)
            reading = self.rng.normal(stand_in.read(point), tether**-0.5)
            precision = fit.precision + np.diag(tether)
            shift = np.linalg.solve(precision, (tether * (reading - fit.mean)).T).T
            parameters |= stand_in.as_point(fit.mean + shift, precision)
        return parameters

    def _propose(self, point: Point, assumed: Point, weighed: Point) -> tuple[Point, float]:
        """The point after the proposer's update, and the share of its proposals that were taken."""
        weights = [self._correction.log_weight(point, weighed)]
        decisions = []

        def accepts(proposal: Point) -> bool:
            weight = self._correction.log_weight(proposal, weighed)
            decisions.append(weight - weights[-1] > -self.rng.standard_exponential())
            if decisions[-1]:
                weights.append(weight)
            return decisions[-1]

        self._proposer.rng = self.rng
        try:
            given = self._proposer.augmented(point | assumed)
            changes = self._proposer._corrected_update(given, accepts)
        except FloatingPointError:
            # A flat stand-in is singular along what the data do not identify.
            return point, 0.0
        own = {name: x for name, x in changes.items() if name in point}
        return point | own, sum(decisions) / max(len(decisions), 1)

    def _led_by_the_data(self, point: Point) -> Point:
        """A start near what the data say, if the prior allows it.

        PyMC starts at the prior's centre, and no chain leaves a sharp peak there, however little of
        the posterior it holds.
        """
        self._proposer.rng = self.rng
        given = self._proposer.augmented(point | self._fitted(_FLATTENING_AT_START))
        with suppress(FloatingPointError):
            changes = self._proposer._corrected_update(
                given, lambda proposal: math.isfinite(self._correction.log_density(proposal))
            )
            return point | {name: x for name, x in changes.items() if name in point}
        return point

    def _log_uniform(self, lower: float, upper: float) -> float:
        return math.exp(self.rng.uniform(math.log(lower), math.log(upper)))

    def update(self, point: Point) -> Update:
        self._proposer.tune = self.tune
        if self.tune or not self._sweeps:
            self._adapt(point)
        elif self._acceptance < _LEAST_ACCEPTANCE and not self._is_small:
            return {}, {"corrected_accept": 0.0}
        if self.tune and self._sweeps == 1 and self._is_small:
            point = self._led_by_the_data(point)
        fitted = self._fitted()
        point, acceptance = self._propose(point, fitted, fitted)
        if self.tune:
            self._acceptance += (acceptance - self._acceptance) / _ACCEPTANCE_MEMORY
        if self._is_small:
            # Where the fit is often rejected, the posterior has heavier tails than it.
            for _repeat in range(round(_MOST_REPEATS * min(2 * (1 - self._acceptance), 1))):
                widened = self._fitted(self._log_uniform(*_WIDENING))
                point, _ = self._propose(point, widened, widened)
            # Long proposals reach the tails and other modes, and short ones never stick there.
            if self.rng.random() < 1 / 2:
                flattened = self._fitted(self._log_uniform(*_FLATTENING))
                point, _ = self._propose(point, flattened, flattened)
            else:
                tethered = self._tethered(point, self._log_uniform(*_TETHERING))
                point, _ = self._propose(point, tethered, fitted)
        return point, {"corrected_accept": acceptance}
