"""The sweep of a mixture of product multinomials, with the moves for exchangeable classes."""

import numpy as np
from pytensor.graph.basic import Variable

from ..graph import ModelGraph, StepDoesNotApply, parameters
from ..kernels.classes import (
    class_moves,
    class_profiles,
    class_sweep,
    grouped_sweep,
    neighbour_move,
)
from ._latent_class_steps import Constants, LatentClassStep, State


class SplitMergeClassStep(LatentClassStep):
    """Runs `LatentClassStep`, with moves that carry many rows between classes at once.

    They swap labels, split a class by the answers in one category or undo that, and move a few
    similar rows together. Splits are tried more often during tuning.

    If rows repeat four times on average, it works on the distinct rows instead. It then swaps
    labels, and moves the weights and slabs by Hamiltonian steps with the rows' classes summed out.

    Parameters
    ----------
    vars
        The variables of `LatentClassStep`, with at least the classes, the slab and Beta(1, alpha)
        sticks. No other prior may tell the classes apart.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "split_merge_class"
    tune = True

    def bind(self, graph: ModelGraph) -> None:
        super().bind(graph)
        own = self._own
        is_exchangeable = (
            own.keys() >= {"z", "slab", "V"}
            and graph.constant(parameters(own["V"])[0]) == 1
            and ("inclusion" not in self._readers or _is_one_number(graph, self._view.inclusion))
        )
        if not is_exchangeable:
            raise StepDoesNotApply("it needs classes that only their sticks tell apart")
        self._prepared_table: class_profiles.Table | None = None

    def start_chain(self) -> None:
        self.tune = True

    def _prepare(self, table: class_profiles.Table) -> None:
        """Find what the moves need to know of the data, once for each table."""
        if self._prepared_table is table:
            return
        self._prepared_table = table
        self._groups = grouped_sweep.group_rows(table)
        if self._groups is None:
            self._anchors = class_moves.anchor_weights(table)
            self._neighbourhoods = neighbour_move.find_neighbourhoods(table)

    def _sweep(self, times: int, constants: Constants, state: State) -> float:
        table, slab, settings = constants
        self._prepare(table)
        if (groups := self._groups) is None:
            settings[class_sweep.SPLITS] = 4.0 if self.tune else 0.3
            settings[class_sweep.NEIGHBOUR_MOVES] = neighbour_move.tries_in_a_sweep(table)
            return class_sweep.sweep(
                self.rng, times, table, slab, self._anchors, self._neighbourhoods, settings, *state
            )
        members = np.empty((groups.sizes.size, self._view.classes), np.int64)
        drawn = state.active, state.ratios, state.log_odds, state.logits, members
        alpha, seed = grouped_sweep.sweep(self.rng, times, table, groups, slab, settings, *drawn)
        state.z[:] = grouped_sweep.spread_rows(np.random.default_rng(seed), groups, members)
        return alpha


def _is_one_number(graph: ModelGraph, expression: Variable) -> bool:
    """Whether the expression has the same value in all its entries."""
    constant = graph.constant(expression)
    return expression.ndim == 0 if constant is None else np.ptp(constant) == 0
