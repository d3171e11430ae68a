"""Predictions of held-out cells, ties, attributes or answers."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike

from ...custom_steps.graph import ModelGraph
from ...models.inputs import find, require_count
from .._types import Seed
from ..fit import HoldOut, outcomes_in
from ..sampling import job_seeds, run_jobs, sample

_Data: TypeAlias = np.ndarray | pd.DataFrame | xr.DataArray


def _axes(data: _Data) -> list[pd.Index]:
    """The labels along each axis, or the positions where there are none."""
    if isinstance(data, pd.DataFrame):
        return data.axes
    array = xr.DataArray(data)
    return [array.get_index(dim) for dim in array.dims]


def _hidden(data: _Data, is_held: np.ndarray) -> _Data:
    return np.where(is_held, np.nan, data) if isinstance(data, np.ndarray) else data.where(~is_held)


def _in_order_of(data: _Data, predicted: Any, what: str) -> np.ndarray:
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
        for axis, (wanted, labels) in enumerate(zip(_axes(data), _axes(predicted), strict=True)):
            if labels.is_unique and ((found := find(wanted, labels)) >= 0).all():
                values = values.take(found, axis)
    return values


def _predict(
    build: Callable[[Any], pm.Model],
    data: _Data,
    hold_out: HoldOut,
    options: dict[str, Any],
    job: tuple[np.ndarray, int],
) -> np.ndarray:
    is_held, seed = job
    model = build(_hidden(data, is_held))
    idata = sample(model, **options, random_seed=seed)
    return _in_order_of(data, hold_out.predict(idata, model), hold_out.entries)[is_held]


def cross_validate(
    build: Callable[[Any], pm.Model],
    data: ArrayLike | pd.DataFrame | xr.DataArray,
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
    folds
        The number of fits, each without its share of the entries.
    random_seed
        For the folds and the chains.
    executor
        As for `run_jobs`.
    **options
        For `sample`. By default each fold has one chain of 1,000 draws. With ``thin="auto"`` it
        goes on until it converges.

    Returns
    -------
    pd.DataFrame
        A row for each entry, by its labels: `fold`, `observed`, `predicted` and `error`, which is
        the squared difference, or for a category 1 if it is wrong.

    Examples
    --------
    >>> import numpy as np, pymc_multiway as pmw
    >>> Y = np.random.default_rng(1).normal(size=(6, 5, 4))
    >>> table = pmw.cross_validate(lambda Y: pmw.models.multilinear(Y, rank=1), Y, folds=3)
    >>> mean_squared_error = table["error"].mean()
    """
    require_count("folds", folds, 2)
    if not isinstance(data, pd.DataFrame | xr.DataArray):
        data = np.ma.filled(np.ma.asarray(data, float), np.nan)
    outcomes = outcomes_in(ModelGraph(build(data)))
    hold_out = outcomes[0].hold_out(data) if outcomes else HoldOut()
    values = np.asarray(data)
    axes = _axes(data)
    rng = np.random.default_rng(random_seed)

    is_scored = hold_out.candidates(~pd.isna(values), axes)
    fold = np.full(values.shape, -1)
    fold[is_scored] = rng.permutation(is_scored.sum()) % folds
    masks = [hold_out.hidden_with(fold == k) for k in range(folds)]

    # A prediction is a posterior mean, which needs fewer sweeps than the verdict asks for.
    options = {"draws": 1000, "chains": 1, "quiet": True} | options
    predict = partial(_predict, build, data, hold_out, options)
    jobs = zip(masks, job_seeds(rng, folds), strict=True)
    predicted: np.ndarray = np.empty(values.shape, hold_out.dtype)
    for mask, own in zip(masks, run_jobs(predict, jobs, executor=executor), strict=True):
        predicted[mask] = own

    columns = {
        "fold": fold[is_scored],
        "observed": values[is_scored],
        "predicted": predicted[is_scored],
        "error": hold_out.errors(values[is_scored], predicted[is_scored]),
    }
    labels = [axis[own] for axis, own in zip(axes, np.nonzero(is_scored), strict=True)]
    return pd.DataFrame(columns, pd.MultiIndex.from_arrays(labels))
