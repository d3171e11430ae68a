"""Draws of the main effects and interactions of a table of means."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable

from ..core import CheckedStep, Update
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels import Floats, modes
from ..kernels.table import anova_balanced, anova_exact
from ._anova import Anova, Effect, tables

# The order of the exact draw's matrix at which the two steps tie in a balanced table, and the
# largest that is worth factorising. See benchmarks/speed/anova_crossover.py.
_BREAK_EVEN = 300
_LARGEST = 3000


def table_sizes(graph: ModelGraph, effects: list[Variable], counts: Floats) -> tuple[int, int]:
    """The number of occupied cells, and of entries of the effects."""
    entries = sum(int(np.prod(graph.value_shape(rv)[:-1])) for rv in effects)
    return int(np.count_nonzero(counts)), entries


class _EffectsStep(CheckedStep):
    """A step for some normal effects of one table, given their scales."""

    divisible = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return (list(rows.mean.effects) for rows in tables(graph))

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        rows = next((rows for rows in tables(graph) if mine.issubset(rows.mean.effects)), None)
        if rows is None:
            raise StepDoesNotApply("it takes effects that add up to the means of observed rows")
        effects = [graph.once(Effect, rows, rv) for rv in self.variables]
        self._anova = Anova(graph, rows, effects)
        self.require_fixed(rows.rest_parents, "another part of the cell means")
        self.require_fixed(graph.parents(rows.covariance_expression), "the rows' covariance")
        for effect in effects:
            self.require_fixed(graph.term_parents(effect.rv) - {effect.rv}, "another's prior")

    def log_density(self, point: Point, given: Point) -> Density:
        return self._anova.log_prior(point) | self._anova.log_likelihood(point, given)


class ExactEffectsStep(_EffectsStep):
    """Draws all effects of a table of means at once, from the cells' counts and means.

    Its cost is cubic in the occupied cells or in the effects' entries, whichever are fewer, so
    `pmw.steps` leaves large tables to `BalancedEffectsStep`.

    Parameters
    ----------
    vars
        `ArrayNormal` or `pm.Normal` terms of a sum that is indexed to give the mean of an observed
        `pm.MvNormal`.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "exact_effects"
    _proposes = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for rows in tables(graph):
            effects = list(rows.mean.effects)
            counts = rows.summary().counts
            # Balancing slows the mixing in proportion to this, and the exact draw's cost is cubic.
            imbalance = counts.max() / counts.mean()
            order = min(table_sizes(graph, effects, counts)) * rows.shape[-1]
            if order <= min(_BREAK_EVEN * imbalance ** (1 / 3), _LARGEST):
                yield effects

    @classmethod
    def _proposal_candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        # No other draw of the effects is reversible, so this one serves larger tables as well.
        for rows in tables(graph):
            effects = list(rows.mean.effects)
            if min(table_sizes(graph, effects, rows.summary().counts)) * rows.shape[-1] <= _LARGEST:
                yield effects

    def bind(self, graph: ModelGraph) -> None:
        super().bind(graph)
        counts = self._anova.rows.summary().counts
        cells, entries = table_sizes(graph, self.variables, counts)
        self._gram = anova_exact.entry_gram(self._anova.layout, counts) if entries < cells else None

    def update(self, point: Point) -> Update:
        anova = self._anova
        arguments = (
            self.rng,
            anova.deviations(point),
            anova.layout,
            anova.covariances(point),
            anova.variances(point),
            anova.error_covariance(point),
            *anova.residuals(point),
        )
        if self._gram is None:
            change = anova_exact.change_by_cells(*arguments)
        else:
            change = anova_exact.change_by_entries(*arguments, self._gram)
        return anova.write(anova.values(point) + change), {}


class BalancedEffectsStep(_EffectsStep):
    """Draws the effects a term at a time, with imputed rows that balance the table.

    This is section 2.3 of Volfovsky and Hoff (2014), and its cost is about linear in the cells. It
    then shares the cell means out among the terms afresh.

    Parameters
    ----------
    vars
        `ArrayNormal` or `pm.Normal` terms of a sum that is indexed to give the mean of an observed
        `pm.MvNormal`.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "balanced_effects"

    def update(self, point: Point) -> Update:
        anova = self._anova
        layout = anova.layout
        variances = anova.variances(point)
        whitener = modes.whitener(anova.error_covariance(point))
        sizes = layout.shape[layout.factor_of]
        covariances = [x[:m, :m] for x, m in zip(anova.covariances(point), sizes, strict=False)]
        roots = list(map(anova_balanced.principal_root, covariances))
        counts, residuals = (x.reshape(*anova.shape, -1) for x in anova.residuals(point))
        before = anova.deviations(point)
        effects = []
        terms = np.split(before, layout.starts[1:-1])
        for slots, term, variance in zip(layout.slots, terms, variances, strict=True):
            # A negative slot marks a factor along which the term does not vary.
            current = term.reshape(*np.where(slots < 0, 1, layout.shape), -1)
            term_roots = [None if slot < 0 else roots[slot] for slot in slots]
            drawn = anova_balanced.draw_balanced(
                self.rng, current, term_roots, variance, whitener, counts, residuals
            )
            residuals -= drawn - current
            effects.append(drawn)
        by_factor = dict(zip(layout.factor_of, covariances, strict=True))
        has_one_covariance_a_factor = len(by_factor) == len(covariances)
        if has_one_covariance_a_factor and min(sizes, default=2) > 1:
            shared = [by_factor.get(k, np.eye(1)) for k in range(len(anova.shape))]
            effects = anova_balanced.redraw_split(self.rng, effects, shared, variances)
        after = np.concatenate([effect.reshape(-1, anova.responses) for effect in effects])
        return anova.write(anova.values(point) + after - before), {}
