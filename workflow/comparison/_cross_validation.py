"""Predictions of held-out cells, ties, attributes or answers."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ...custom_steps.graph import ModelGraph
from ...custom_steps.views import latent_classes, networks
from ...models.inputs import find, require_count
from .._types import Seed
from ..fit import impute
from ..network import predict_attributes
from ..sampling import job_seeds, run_jobs, sample


def _hidden(data: Any, is_held: np.ndarray) -> Any:
    return np.where(is_held, np.nan, data) if isinstance(data, np.ndarray) else data.where(~is_held)


def _in_order_of(data: Any, predicted: Any, what: str) -> np.ndarray:
    """A model may put the labels and the axes in another order than the data have."""
    if isinstance(data, xr.DataArray) and set(data.dims) == set(getattr(predicted, "dims", ())):
        predicted = predicted.transpose(*data.dims)
    values = np.asarray(predicted)
    if values.shape != data.shape:
        raise ValueError(
            f"`data` has shape {data.shape}, but the model's {what} have {values.shape}. Give it "
            "as the model holds it."
        )
    if not isinstance(data, np.ndarray):
        axes = [
            x.axes if isinstance(x, pd.DataFrame) else list(map(x.get_index, x.dims))
            for x in (data, predicted)
        ]
        for axis, (wanted, labels) in enumerate(zip(*axes, strict=True)):
            if labels.is_unique and ((found := find(wanted, labels)) >= 0).all():
                values = values.take(found, axis)
    return values


def _predict(
    build: Callable[[Any], pm.Model],
    data: Any,
    held_out: str,
    options: dict[str, Any],
    job: tuple[np.ndarray, int],
) -> np.ndarray:
    is_held, seed = job
    idata = sample(build(_hidden(data, is_held)), **options, random_seed=seed)
    predicted = predict_attributes(idata)["mean"] if held_out == "attributes" else impute(idata)
    return _in_order_of(data, predicted, held_out)[is_held]


def _kind(model: pm.Model, data: Any) -> tuple[str, str | None]:
    """What the data are to the model, and the network's structure."""
    graph = ModelGraph(model)
    if latent_classes(graph):
        return "answers", None
    if not (found := networks(graph)):
        return "cells", None
    is_attributes = "X" in model.named_vars and data.shape != found[0].shape
    return ("attributes", None) if is_attributes else ("ties", found[0].structure)


def cross_validate(
    build: Callable[[Any], pm.Model],
    data: Any,
    folds: int = 5,
    *,
    random_seed: Seed = None,
    executor: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Hold out each observed entry of `data` once, and predict it from a fit to the rest.

    Parameters
    ----------
    build
        Makes the model from a copy of `data` with NaN in the held-out entries.
    data
        An array, a network, the attributes of `models.ame_attributes`, or a table of categories.
        Both directions of an undirected tie are held out together.
    executor
        As for `run_jobs`.
    **options
        For `sample`. By default each fold has one chain.

    Returns
    -------
    A row for each entry, by its labels: `fold`, `observed`, `predicted` and `error`, which is the
    squared difference, or for a category 1 if it is wrong.
    """
    require_count("folds", folds, 2)
    data = (
        data
        if isinstance(data, pd.DataFrame | xr.DataArray)
        else np.ma.filled(np.ma.asarray(data, float), np.nan)
    )
    held_out, structure = _kind(build(data), data)
    values = np.asarray(data)
    rng = np.random.default_rng(random_seed)
    axes = (
        data.axes
        if isinstance(data, pd.DataFrame)
        else [xr.DataArray(data).get_index(x) for x in xr.DataArray(data).dims]
    )
    is_seen = ~pd.isna(values)
    if structure in ("directed", "undirected"):
        if (found := find(axes[-2], axes[-1])).min() >= 0 and (
            found != np.arange(found.size)
        ).any():
            raise ValueError("`data` must have its rows and its columns in the same order.")
        is_seen &= (
            np.tri(found.size, k=-1, dtype=bool)
            if structure == "undirected"
            else ~np.eye(found.size, dtype=bool)
        )
        if structure == "undirected" and not is_seen.any():
            raise ValueError("`data` must have an undirected network's ties below the diagonal.")
    fold = np.full(values.shape, -1)
    fold[is_seen] = rng.permutation(is_seen.sum()) % folds
    masks = [
        (fold == k) | (fold == k).swapaxes(-1, -2) if structure == "undirected" else fold == k
        for k in range(folds)
    ]

    predict = partial(_predict, build, data, held_out, {"chains": 1, "quiet": True} | options)
    predicted = np.empty(values.shape, object if held_out == "answers" else float)
    for mask, own in zip(
        masks,
        run_jobs(predict, zip(masks, job_seeds(rng, folds), strict=True), executor=executor),
        strict=True,
    ):
        predicted[mask] = own
    observed = values[is_seen]
    predicted = predicted[is_seen]
    if held_out == "answers":
        error = np.array(
            [a != b and str(a) != str(b) for a, b in zip(observed, predicted, strict=True)], float
        )
    else:
        error = (observed.astype(float) - predicted) ** 2
    index = pd.MultiIndex.from_arrays(
        [axis[own] for axis, own in zip(axes, np.nonzero(is_seen), strict=True)]
    )
    return pd.DataFrame(
        {"fold": fold[is_seen], "observed": observed, "predicted": predicted, "error": error}, index
    )
