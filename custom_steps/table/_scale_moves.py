"""The group moves that rescale an ANOVA's effects together with their priors."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable

from ..core import Update
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels import Integers
from ..kernels.table import Layout, anova_moves
from ._anova import normal_effects, tables
from ._scale_steps import ScalesStep, scales_of


def _shiftable_slots(layout: Layout) -> Integers:
    """1 for each slot whose terms can hand their margins over its factor to lower terms, else 0.

    Each such lower term must be there, serve one term, and share that term's other covariances.
    """
    can_shift = np.zeros(len(layout.factor_of), dtype=int)
    for slot, factor in enumerate(layout.factor_of):
        uses_slot = layout.slots[:, factor] == slot
        margins = layout.margins[uses_slot, factor]
        are_there_once = -1 not in margins and len(set(margins)) == len(margins)
        same_slots = layout.slots[uses_slot] == layout.slots[margins]
        can_shift[slot] = are_there_once and np.delete(same_slots, factor, axis=1).all()
    return can_shift


class MovingScalesStep(ScalesStep):
    """A step that moves the effects of one table together with their scales."""

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for rows in tables(graph):
            variables = []
            for effect in normal_effects(graph, rows):
                variables += [effect.rv, *scales_of(graph, effect)]
            yield list(dict.fromkeys(variables))

    def _bind_moves(self, graph: ModelGraph, variables: list[Variable]) -> None:
        self._bind_scales(graph, variables)
        rows = self._anova.rows
        for effect in self._anova.effects:
            can_move = effect.rv in self.variables and effect.mean is None
            for scale in scales_of(graph, effect):
                if scale in self.variables and not can_move:
                    raise StepDoesNotApply(f"{effect.rv.name} cannot move with {scale.name}", scale)
        if not self._wisharts and not self._gammas:
            raise StepDoesNotApply("it needs a covariance or a precision to move")
        self._can_shift = _shiftable_slots(self._anova.layout)
        self.require_fixed(rows.rest_parents, "another part of the cell means")

    def log_density(self, point: Point, given: Point) -> Density:
        return super().log_density(point, given) | self._anova.log_likelihood(point, given)


class EffectScalesMove(MovingScalesStep):
    """The group moves (g ab, gamma / g^2), (A ab, A Sigma_a A') and (c Sigma_a, c gamma).

    Where the data say little of a term, it and its prior hold each other in place. These moves
    change both, and hand a term's margins to lower terms.

    Parameters
    ----------
    vars
        The variables of `EffectScalesStep`, and the effects. An effect whose scale is among them
        needs a prior mean of zero.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "effect_scales_move"
    is_move = True

    def bind(self, graph: ModelGraph) -> None:
        self._bind_moves(graph, self.variables)
        spread = graph.parents(self._anova.rows.covariance_expression)
        self.require_fixed(spread, "the rows' covariance")

    def update(self, point: Point) -> Update:
        try:
            return self._moved(point), {}
        except FloatingPointError:
            # Far from the posterior, a move can overshoot to a covariance that is singular to
            # working precision. The plain steps bring the chain in.
            return {}, {}

    def _moved(self, point: Point) -> Point:
        anova = self._anova
        # The kernel updates these three in place.
        deviations = anova.deviations(point)
        covariances = anova.covariances(point)
        variances = anova.variances(point)
        anova_moves.move_with_effects(
            self.rng,
            deviations,
            anova.layout,
            covariances,
            variances,
            self._priors(point),
            anova.error_precision(point),
            *anova.residuals(point),
            self._can_shift,
        )
        return anova.write(deviations + anova.centers(point)) | self._write(covariances, variances)
