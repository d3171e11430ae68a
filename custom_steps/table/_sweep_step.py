"""A whole sweep of an ANOVA as one step."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pytensor.graph.basic import Variable

from ..core import Update
from ..covariance import InverseWishartStep, WishartPrior
from ..graph import Density, FlatState, ModelGraph, Point, StepDoesNotApply
from ..kernels.table import Given, make_design, sweep
from ..views import CellRows
from ._anova import normal_effects, tables
from ._effects_steps import ExactEffectsStep, table_sizes
from ._scale_moves import EffectScalesMove, MovingScalesStep
from ._scale_steps import EffectScalesStep

_MOST_BLOCK_ENTRIES = 4_000_000
_MOST_INTERACTION = 20
_MOST_STEEPNESS = 1e8
_BACKFITS = 10


def _interaction_ratio(rows: CellRows) -> float:
    """The largest mean square of the cells about an additive fit, over that within them."""
    counts, means, within = rows.summary()
    weights = counts.reshape(*rows.shape[:-1], 1)
    rest = means.reshape(rows.shape).copy()
    factors = range(rest.ndim - 1)
    # Backfitting takes out each factor's weighted means in turn.
    for _ in range(_BACKFITS):
        for k in factors:
            others = tuple(j for j in factors if j != k)
            totals = np.maximum(weights.sum(others, keepdims=True), 1)
            rest -= (weights * rest).sum(others, keepdims=True) / totals
    occupied = np.count_nonzero(counts)
    noise = within.diagonal()
    between = (weights * rest**2).sum(tuple(factors)) / occupied
    return float((between / noise).max() * (counts.sum() - occupied)) if noise.all() else np.inf


def _steepness(graph: ModelGraph, rows: CellRows) -> float:
    """How steep the kernel's shear is, as far as constant covariances of the levels decide it."""
    used: set[tuple[int, Variable | None]] = set()
    for effect in normal_effects(graph, rows):
        used.update(zip(effect.factors, effect.covariances, strict=True))
    steepness = 1.0
    for _, expression in used:
        covariance = None if expression is None else graph.constant(expression)
        if covariance is not None and covariance.ndim == 2:
            weights = np.linalg.lstsq(covariance, np.ones(len(covariance)), rcond=None)[0]
            steepness *= np.mean(weights**2) / np.mean(weights) ** 2
    return steepness


def _suits_iteration(graph: ModelGraph, rows: CellRows) -> bool:
    """Whether conjugate gradients would be fast for this table.

    An iteration visits every cell, and many are needed to fill holes among precise cells.
    """
    counts = rows.summary().counts
    p = rows.shape[-1]
    occupied, entries = table_sizes(graph, list(rows.mean.effects), counts)
    if counts.size > min(2 * occupied, 10 * entries, _MOST_BLOCK_ENTRIES / p**2):
        return False
    return occupied == counts.size or _interaction_ratio(rows) < _MOST_INTERACTION


class AnovaSweepStep(MovingScalesStep):
    """Draws a table's effects by conjugate gradients, then their scales, and then moves both.

    The whole sweep is one compiled call.

    Parameters
    ----------
    vars
        The variables of `EffectScalesMove`, with or without the rows' `InverseWishart` covariance.
        The terms must share one covariance for each factor.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "anova_sweep"
    stats_dtypes_shapes: ClassVar = {"effects_accept": (np.float64, [])}
    fuses = ExactEffectsStep, EffectScalesStep, EffectScalesMove, InverseWishartStep
    # The linear system's squared error at which to stop, in posterior variances. It decides only
    # the speed.
    _tolerance = 0.02

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for rows, variables in zip(tables(graph), super().candidates(graph), strict=True):
            error = rows.covariance_expression
            is_own = error in graph.model.free_RVs and error not in variables
            if _suits_iteration(graph, rows) and _steepness(graph, rows) < _MOST_STEEPNESS:
                yield [*variables, error] if is_own else variables

    def bind(self, graph: ModelGraph) -> None:
        errors = {rows.covariance_expression for rows in tables(graph)}
        self._bind_moves(graph, [rv for rv in self.variables if rv not in errors])
        anova = self._anova
        rows = anova.rows
        if list(anova.layout.factor_of) != list(range(len(anova.shape))):
            raise StepDoesNotApply("the terms do not share one covariance for each factor")
        # The kernel's state holds the variables in this order.
        order = [effect.rv for effect in anova.effects] + self._drawn_scales()
        self._error = None
        if rows.covariance_expression in self.variables:
            self._error = WishartPrior(graph, rows.covariance_expression)
            self.require_fixed(self._error.parents, "the prior of the rows' covariance")
            order.append(rows.covariance_expression)
        else:
            self.require_fixed(graph.parents(rows.covariance_expression), "the rows' covariance")
        for rv in self.variables:
            if rv not in order:
                raise StepDoesNotApply(f"{rv.name} belongs to another table", rv)
        self._state = FlatState(graph, order)
        self._design = make_design(anova.layout, rows.summary().counts)
        parents = set().union(*map(graph.term_parents, [*order, rows.rv]))
        self._fixed_given = self._read_given(self.start()) if parents <= set(order) else None

    def _read_given(self, point: Point) -> Given:
        """All that the kernel treats as fixed during a sweep."""
        anova = self._anova
        numerators = np.ones((len(anova.effects), anova.responses))
        for term in self._gammas:
            numerators[term] = anova.effects[term].numerator
        if self._error is None:
            # Zero degrees of freedom tell the kernel that the matrix is the covariance itself.
            error = anova.error_covariance(point)
            error_nu = 0.0
        else:
            error = np.array(self._error.scale(point), float, order="C")
            error_nu = float(self._error.nu(point))
        return Given(
            anova.centers(point),
            anova.offsets(point),
            anova.covariances(point),
            anova.variances(point),
            numerators,
            error,
            error_nu,
        )

    def log_density(self, point: Point, given: Point) -> Density:
        if self._error is None:
            return super().log_density(point, given)
        density = super().log_density(point, given | {self._error.name: point[self._error.name]})
        return density | self._error.log_density(point, given)

    def update(self, point: Point) -> Update:
        try:
            return self._sweep(point, with_moves=True)
        except FloatingPointError:
            # Far from the posterior, a move can overshoot to a singular covariance.
            return self._sweep(point, with_moves=False)

    def _sweep(self, point: Point, with_moves: bool) -> Update:
        state = self._state.read(point)
        is_accepted = sweep(
            self.rng,
            state,
            self._anova.layout,
            self._design,
            with_moves,
            self._can_shift,
            self._tolerance,
            self._priors(point),
            self._fixed_given or self._read_given(point),
            *self._anova.rows.summary_at(point),
        )
        return self._state.write(state), {"effects_accept": float(is_accepted)}
