"""What a fit keeps of its latent classes: the pairs that leave the baseline, and the data.

It is the group `latent_classes`. A draw's pairs begin at `first_pair` and their probabilities at
`first_value`, so a fit that is cut to some of its draws stays whole.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pymc.logprob.transforms import LogOddsTransform
from scipy.special import expit

from ...custom_steps.graph import Direct, ModelGraph, Point, Reader
from ...custom_steps.views import ActivePairs, LatentClasses, categories_of, latent_classes
from ...distributions.classes import Categories
from ...models.inputs import find, listed
from ...models.inputs.dims import CATEGORY, CLASS, LEVEL, ROW, VARIABLE
from .. import _compat
from .._types import Fit
from ..fit import (
    by_chain,
    has_changed,
    model_checksums,
    model_in_use,
    pooled,
    require_same_variables,
    why_no_replicates,
    with_chain_and_draw,
)

GROUP = "latent_classes"


def _broken_stick(logits: np.ndarray) -> np.ndarray:
    """The class weights, from the logits of the stick-breaking fractions."""
    weights = np.ones(logits.size + 1)
    weights[:-1] = expit(logits)
    weights[1:] *= expit(-logits).cumprod()
    return weights


class ClassRecorder:
    """A callback for pm.sample, which sees each draw whether or not the trace stores it."""

    def __init__(self, graph: ModelGraph, view: LatentClasses) -> None:
        self._graph = graph
        self._view = view
        self._draws: dict[int, list[tuple[np.ndarray, ...]]] = {}
        self._z = graph.reader(view.z_expression)
        self._weights: Reader = self._shares
        # A potential on the classes makes their shares differ from the weights.
        self.has_weights = view.weights is not None and not why_no_replicates(graph.model, [view.z])
        if self.has_weights:
            is_plain = view.V is not None and type(graph.transform(view.V)) is LogOddsTransform
            self._weights = (
                Direct(graph.value_name(view.V), _broken_stick)
                if is_plain
                else graph.reader(view.weights)
            )
        # Load the kernel now, and not while a chain waits.
        view.active_pairs(graph.initial_point)

    def _shares(self, point: Point) -> np.ndarray:
        """The share of the rows that each class holds."""
        z = self._z(point)
        return np.bincount(z, minlength=self._view.classes) / z.size

    def __call__(self, trace: Any, draw: Any) -> None:
        if not draw.tuning:
            self.add(draw.chain, self._view.active_pairs(draw.point), draw.point)

    def add(self, chain: int, pairs: ActivePairs, point: Point) -> None:
        """Keep one draw: its active pairs, its weights, and the last class's share of the rows."""
        weights = self._weights(point)
        weights = weights.flatten() if weights.ndim == 1 else weights.mean(0)
        self._draws.setdefault(chain, []).append((*pairs, weights, self._shares(point)[-1]))

    def keep(self, positions: list[int]) -> None:
        """Forget each chain's other draws. After Ctrl-C a chain may lack the last of these."""
        for draws in self._draws.values():
            draws[:] = [draws[k] for k in positions if k < len(draws)]

    def _rows_are_alike(self) -> bool:
        """Whether the weights are all that the model says of a row's class, beside its answers."""
        z = self._view.z
        weights = self._view.weights
        return (
            weights is not None
            and weights.ndim == 1
            and set(self._graph.terms_of([z])) == {z, self._view.rv}
        )

    def dataset(self, posterior: xr.Dataset) -> xr.Dataset:
        """The recorded draws that `posterior` also holds, with the data, as the fit's group."""
        view = self._view
        model = self._graph.model
        # After Ctrl-C, PyMC keeps the longest chains, cut to one length.
        longest_first = sorted(self._draws, key=lambda k: -len(self._draws[k]))
        chains = sorted(longest_first[: posterior.sizes["chain"]])
        # It may also have come between the trace's record of a draw and this one's.
        length = min(posterior.sizes["draw"], *(len(self._draws[k]) for k in chains))
        shape = (posterior.sizes["chain"], length)
        posterior = posterior.isel(draw=slice(length))
        kept = [draw for k in chains for draw in self._draws[k][:length]]
        classes, variables, probabilities, weights, last_shares = zip(*kept, strict=True)
        pairs = np.array([len(x) for x in classes])
        values = np.array([len(x) for x in probabilities])
        codes = view.codes()
        categories = view.categories
        by_draw = ("chain", "draw")
        named = model.named_vars_to_dims.get(view.rv.name) or (None, None)
        coords = {}
        for dim, model_dim, size in zip((ROW, VARIABLE), named, codes.shape, strict=True):
            given = model.coords.get(model_dim)
            coords[dim] = np.arange(size) if given is None else np.array(given)
        labels = model.coords.get(LEVEL) or ()
        if len(labels) != categories.size:
            labels = (np.arange(categories.size) - categories.starts[categories.variable]).tolist()
        baseline = view.fixed_baseline
        if baseline is None:
            baseline = 1 / categories.levels[categories.variable]
        return xr.Dataset(
            {
                "weights": ((*by_draw, CLASS), np.reshape(weights, (*shape, -1))),
                "last_class_share": (by_draw, np.reshape(last_shares, shape)),
                "pair_count": (by_draw, pairs.reshape(shape)),
                "first_pair": (by_draw, (pairs.cumsum() - pairs).reshape(shape)),
                "first_value": (by_draw, (values.cumsum() - values).reshape(shape)),
                "pair_class": ("pair", np.concatenate(classes)),
                "pair_variable": ("pair", np.concatenate(variables)),
                "pair_probability": ("value", np.concatenate(probabilities)),
                "baseline": (CATEGORY, baseline),
                "levels": (VARIABLE, categories.levels),
                "codes": ((ROW, VARIABLE), codes),
            },
            coords | {dim: posterior[dim].values for dim in by_draw},
            {
                "level_labels": json.dumps(list(labels), default=str),
                "is_truncated": int(view.V is not None),
                "rows_are_alike": int(self._rows_are_alike()),
                **model_checksums(model),
            },
        )


def _from_dense_trace(posterior: xr.Dataset, model: pm.Model, is_changed: bool) -> xr.Dataset:
    """The group for a fit that lacks it, rebuilt from the draws of the model's variables."""
    graph = ModelGraph(model)
    views = latent_classes(graph)
    if len(views) != 1:
        raise ValueError("`model` must have one table of categories, as sparse_parafac makes.")
    require_same_variables(posterior, graph, is_changed)
    view = views[0]
    recorder = ClassRecorder(graph, view)
    probabilities = graph.of_draws(view.probabilities)
    rvs = graph.parents(view.probabilities)
    if recorder.has_weights:
        recorder._weights = graph.of_draws(view.weights)
        # The rows' classes would only tell whether the truncation binds, which no result asks.
        recorder._z = lambda point: np.zeros(1, int)
        rvs |= graph.parents(view.weights)
    else:
        recorder._z = graph.of_draws(view.z_expression)
        rvs |= graph.parents(view.z_expression)
    if lacking := sorted(rv.name for rv in rvs if rv.name not in posterior):
        raise ValueError(
            f"`idata` lacks {lacking}, which it needs to follow `model`. Keep them in var_names, "
            "or use pmw.sample with keep_latent=True. For the model as it was fitted, leave "
            "`model` out."
        )
    draws = {rv.name: by_chain(posterior[rv.name]).values for rv in rvs}
    for index in np.ndindex(posterior.sizes["chain"], posterior.sizes["draw"]):
        point = {name: values[index] for name, values in draws.items()}
        recorder.add(index[0], view.every_pair(probabilities(point)), point)
    return recorder.dataset(posterior)


class ClassDraws:
    """The posterior of the joint distribution, read a few variables at a time."""

    def __init__(self, idata: Fit, model: pm.Model | None) -> None:
        posterior = _compat.posterior(idata)
        record = _compat.group(idata, GROUP)
        posterior = with_chain_and_draw(posterior)
        model = model_in_use(record, model)
        if model is not None and (record is None or has_changed(idata, record, model)):
            record = _from_dense_trace(posterior, model, is_changed=record is not None)
        elif record is None:
            raise ValueError(
                "`idata` must be a sparse_parafac fit. If plain pm.sample made it, pass its "
                "model as well, as `model`."
            )
        held = {
            x: posterior.indexes[x].intersection(record.indexes[x])
            for x in ("chain", "draw")
            if x in record.dims
        }
        record = record.sel(held)
        if record["levels"].sum() != record.sizes[CATEGORY]:
            raise ValueError(
                "`idata` has been cut to some variables. Name them in the call instead."
            )
        self.record = record
        self.categories = Categories(record["levels"].values)
        self.variables = record.indexes[VARIABLE]
        self.baseline = record["baseline"].values
        self.weights = pooled(record["weights"])
        self._spans = [pooled(record[x]) for x in ("first_pair", "pair_count", "first_value")]
        self._pairs = [record[f"pair_{x}"].values for x in ("class", "variable", "probability")]
        self._labels = json.loads(record.attrs["level_labels"])

    def labels(self, variable: int) -> list:
        """The labels of the levels of the variable at this position."""
        return self._labels[self.categories.starts[variable] : self.categories.starts[variable + 1]]

    def positions(self, argument: str, names: Any) -> np.ndarray:
        """The positions of the named variables, or of all for None. An error blames `argument`."""
        if names is None:
            return np.arange(len(self.variables))
        names = pd.Index(list(names) if pd.api.types.is_list_like(names) else [names])
        found = find(names, self.variables)
        if (found < 0).any() or names.has_duplicates or names.empty:
            raise ValueError(
                f"`{argument}` must name variables, each once, not "
                f"{listed(names[found < 0] if (found < 0).any() else names)}. "
                f"They are {listed(self.variables)}."
            )
        return found

    def active_pairs(self, draw: int) -> ActivePairs:
        """The (class, variable) pairs that leave the baseline in a draw, and their values."""
        first, count, first_value = (x[draw] for x in self._spans)
        classes, variables = (x[first : first + count] for x in self._pairs[:2])
        stop = first_value + self.categories.levels[variables].sum()
        return ActivePairs(classes, variables, self._pairs[2][first_value:stop])

    def times_active(self) -> np.ndarray:
        """For each variable, the number of draws in which some class has it active."""
        active = [np.unique(self.active_pairs(draw).variables) for draw in self]
        return np.bincount(np.concatenate(active), minlength=len(self.variables))

    def profiles(self, draw: int, variables: np.ndarray) -> np.ndarray:
        """Each class's probabilities of these variables' categories, as (classes, categories)."""
        classes, active, values = self.active_pairs(draw)
        wanted = categories_of(self.categories, variables)
        sizes = self.categories.levels[active]
        # Each category gets its column in the result, or -1 if it is not wanted.
        column = np.full(self.categories.size, -1)
        column[wanted] = np.arange(wanted.size)
        columns = column[categories_of(self.categories, active)]
        profiles = np.tile(self.baseline[wanted], (self.weights.shape[1], 1))
        is_wanted = columns >= 0
        profiles[np.repeat(classes, sizes)[is_wanted], columns[is_wanted]] = values[is_wanted]
        return profiles

    def __len__(self) -> int:
        return len(self.weights)

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))
