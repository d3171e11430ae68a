"""Predictions of symmetric ordinal relations.

The record has the `ordered_ties` and their `level_values`, the `design` and any `offset` of the
mean, the cutpoints, and the attribute `ordered`, which names the mean's variables in JSON.
"""

import json
from collections.abc import Iterator
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from scipy.special import ndtr

from ...custom_steps.graph import ModelGraph, Point, parameters
from ...custom_steps.views import OrderedRelations, ordered_relations
from ...models.inputs.dims import CUTPOINT, LEVEL
from .. import _compat
from .._types import Fit
from ..fit import (
    Curve,
    MeanInGraph,
    Outcome,
    TieModel,
    add_causes,
    add_expression,
    at_draws,
    draw_count,
    expression_draws,
    model_in_use,
    outcomes_in,
    pooled,
    record_of,
    required_draws,
    spaced,
    stored_record,
    tails,
    why_no_replicates,
    with_chain_and_draw,
)

_DESCRIPTION = "ordered"
_CUTPOINTS = "ordered_cutpoints"
_DRAWS = 1000


def add_ordered(record: xr.Dataset, posterior: xr.Dataset, outcome: Outcome) -> None:
    """Put into the record what predictions need."""
    graph = outcome.graph
    view: OrderedRelations = outcome.view
    mean = view.mean
    dims = outcome.dims()
    levels = _level_values(graph.model, len(view.levels().counts))
    record["level_values"] = "level_code", levels
    # Only the cells above the diagonal count.
    codes = _mirrored(np.asarray(graph.live_reader(view.rv)({}), float).T).T
    ties = levels[np.nan_to_num(codes).astype(int)]
    record["ordered_ties"] = dims, np.where(np.isnan(codes), np.nan, ties)
    add_expression(record, _CUTPOINTS, graph, view.cutpoints_expression, posterior, ("cut_code",))

    coefficients = mean.coefficients.variables
    design = np.reshape(list(mean.covariates(coefficients)), (-1, *view.shape))
    record["design"] = ("slot", *dims), design
    has_random_offset = mean.offset is not None and bool(graph.parents(mean.offset_expression))
    if mean.offset is not None and not has_random_offset:
        record["offset"] = dims, mean.offset({}) + np.zeros(view.shape)
    described = {
        "coefficients": [rv.name for rv in coefficients],
        "factors": [] if mean.cp is None else [rv.name for rv in mean.cp.factors],
        "has_random_offset": has_random_offset,
        "refusal": why_no_replicates(graph.model, [view.rv]),
    }
    record.attrs[_DESCRIPTION] = json.dumps(described)
    add_causes(record, posterior, _mean_in_graph(graph, view))


def _level_values(model: pm.Model, count: int) -> np.ndarray:
    """The data's own values, which the builder leaves as coordinates, or else 0, 1, 2, ..."""
    levels = model.coords.get(LEVEL) or ()
    if len(levels) == count and levels[1:] == model.coords.get(CUTPOINT):
        return np.array(levels, float)
    return np.arange(count, dtype=float)


def _mirrored(stack: np.ndarray) -> np.ndarray:
    """The cells below each diagonal, copied above it, with NaN on it."""
    below = np.tri(stack.shape[-1], k=-1, dtype=bool)
    return np.where(below, stack, np.where(below.T, stack.swapaxes(-1, -2), np.nan))


def _mean_in_graph(graph: ModelGraph, view: OrderedRelations) -> MeanInGraph:
    cp = view.mean.cp
    by_node = [] if cp is None else list(dict.fromkeys(cp.factors[:2]))
    spreads = [view.cutpoints_expression]
    return MeanInGraph(graph, parameters(view.rv)[0], spreads, by_node, view.shape, True)


class OrderedTies(TieModel):
    """Ordinal ties over time, with their axes reversed so that time comes first."""

    structure = "undirected"
    is_time_last = True

    def __init__(self, idata: Fit, model: pm.Model | None) -> None:
        self._model = model_in_use(stored_record(idata), model)
        self.posterior = with_chain_and_draw(_compat.posterior(idata))
        self.record = record_of(idata, self._model, needs_mean=False)
        if _DESCRIPTION not in self.record.attrs:
            self._complete_record()
        self._described = json.loads(self.record.attrs[_DESCRIPTION])
        if self._described["refusal"]:
            raise ValueError(self._described["refusal"])
        self.ties = self.record["ordered_ties"].T
        self.levels = self.record["level_values"].values
        self.cutpoints = pooled(expression_draws(self.record, _CUTPOINTS, self.posterior))
        self._factors = required_draws(self.posterior, self._described["factors"])

    def _complete_record(self) -> None:
        """An earlier version recorded no ties, and then they are read from the model."""
        found = [] if self._model is None else outcomes_in(self.graph())
        if len(found) != 1 or not isinstance(found[0].view, OrderedRelations):
            raise ValueError("`idata` holds no ties. Pass its model as well, as `model`.")
        self.record = self.record.copy()
        add_ordered(self.record, self.posterior, found[0])

    @cached_property
    def _graph(self) -> ModelGraph:
        if (model := self._model or pm.Model.get_context(error_if_none=False)) is None:
            raise ValueError("The ties' mean has terms of its own. Pass its model, as `model`.")
        return ModelGraph(model)

    def graph(self) -> ModelGraph:
        return self._graph

    def _view(self) -> OrderedRelations:
        if not (views := ordered_relations(self._graph)):
            raise ValueError("This is not the model that was fitted. Pass that one, as `model`.")
        return views[0]

    def mean_in_graph(self) -> MeanInGraph:
        return _mean_in_graph(self._graph, self._view())

    def means(self, chosen: np.ndarray) -> Iterator[np.ndarray]:
        count = draw_count(self.posterior)
        parts = required_draws(self.posterior, self._described["coefficients"]).values()
        beta = np.hstack([np.empty((count, 0)), *(x.reshape(count, -1) for x in parts)])
        design = self.record["design"].values
        for k, offset in zip(chosen, self._offsets(chosen), strict=False):
            left, right = self.node_parts(k, {})
            yield (np.tensordot(beta[k], design, 1) + offset).T + left @ right.swapaxes(-1, -2)

    def _offsets(self, chosen: np.ndarray) -> Iterator[Any]:
        if not self._described["has_random_offset"]:
            return repeat(self.record["offset"].values if "offset" in self.record else 0.0)
        return at_draws(self._graph, self._view().mean.offset_expression, self.posterior, chosen)

    def node_parts(self, k: int, changes: Point) -> tuple[np.ndarray, np.ndarray]:
        if not self._factors:
            return np.empty((self.shape[1], 0)), np.empty((self.shape[2], 0))
        names = self._described["factors"]
        first, second, times = (changes.get(name, self._factors[name][k]) for name in names)
        return second, first * times[:, None]

    def curve(self, k: int, mean: np.ndarray) -> Curve:
        steps = list(zip(np.diff(self.levels), self.cutpoints[k], strict=True))
        return lambda means: self.levels[0] + sum(rise * ndtr(means - cut) for rise, cut in steps)


def _hole_probabilities(ordered: OrderedTies, holes: np.ndarray) -> np.ndarray:
    """For each hole, the predictive probability of each level or a lower one."""
    chosen = spaced(draw_count(ordered.posterior), _DRAWS)
    total = np.zeros((holes.sum(), len(ordered.levels) - 1))
    for k, mean in zip(chosen, ordered.means(chosen), strict=True):
        total += ndtr(ordered.cutpoints[k] - mean[holes][:, None])
    return np.pad(total / len(chosen), [(0, 0), (0, 1)], constant_values=1)


def level_intervals(idata: Fit, model: pm.Model | None, prob: float) -> xr.Dataset:
    """The observed ties as they are. A missing one has its mean, and levels as its ends."""
    ordered = OrderedTies(idata, model)
    ties = ordered.ties
    holes = np.isnan(ties.values) & ordered.is_pair()
    below = _hole_probabilities(ordered, holes)
    lower, upper = (ordered.levels[(below < tail).sum(1)] for tail in tails(prob))
    predicted = {"mean": np.diff(below, prepend=0) @ ordered.levels, "lower": lower, "upper": upper}
    parts = {}
    for name, values in predicted.items():
        filled = ties.values.copy()
        filled[holes] = values
        parts[name] = ties.copy(data=_mirrored(filled)).T
    is_missing = ties.copy(data=holes | holes.swapaxes(-1, -2)).T
    return xr.Dataset(parts | {"is_missing": is_missing})


def imputed_levels(idata: Fit, model: pm.Model | None) -> xr.DataArray:
    """The observed ties as they are, and the predictive mean of each missing one."""
    return level_intervals(idata, model, 0.5)["mean"].rename("imputed")
