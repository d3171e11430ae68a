"""The posterior mean of a model's mean array, and predictions of its missing cells."""

import math
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from ...models.inputs import require_probability
from .. import _compat
from .._types import Fit
from ..classes import GROUP, most_probable_answers
from ..network import predict_ties
from ._draws import pooled
from ._intervals import tails
from ._record import MISSING, independent_draws, is_network_fit, network_draws, record_of


def fitted(idata: Fit, model: pm.Model | None = None) -> xr.DataArray:
    """The posterior mean of the mean array, with the data's labels, missing cells included.

    For binary or ordinal relations it is on the scale of the latent z. For a cross-classified table
    it holds the cell means.

    Parameters
    ----------
    idata
        The fit.
    model
        Needed only if the fit comes from plain `pm.sample`, or has been cut to some of its draws.
    """
    if _compat.group(idata, GROUP) is not None:
        raise ValueError(
            "Categories have no mean. See pmw.marginal_table and pmw.predict_variable."
        )
    return record_of(idata, model, needs_mean=True)["fitted"].copy()


def impute(idata: Fit, model: pm.Model | None = None) -> Any:
    """The data array, with each missing cell filled by its posterior predictive mean.

    For a `models.sparse_parafac` fit it is a data frame, filled with the most probable levels.
    `model` is as for `fitted`.
    """
    if _compat.group(idata, GROUP) is not None or "class_size" in _compat.posterior(idata):
        return most_probable_answers(idata, model)
    if is_network_fit(idata, model):
        return (
            network_draws(idata, model)
            .ties.fillna(predict_ties(idata, model=model))
            .rename("imputed")
        )
    record = _array_record(idata, model)
    data = record["data"].rename("imputed")
    if MISSING in record.attrs:
        return _filled(data, _sampled_cells(idata, record).mean(0))
    return data.fillna(fitted(idata, model)) if data.isnull().any() else data.copy()


def prediction_interval(
    idata: Fit, model: pm.Model | None = None, *, prob: float = 0.95
) -> xr.Dataset:
    """What `impute` gives as `mean`, with the `lower` and `upper` ends of an equal-tailed interval.

    In observed cells all three are the data; `is_missing` marks the others.
    """
    require_probability("prob", prob)
    record = _array_record(idata, model)
    mean = impute(idata, model)
    data = record["data"]
    levels = tails(prob)
    ends = np.empty((2, 0))
    if MISSING in record.attrs:
        ends = np.quantile(_sampled_cells(idata, record), levels, axis=0)
    elif data.isnull().any():
        ends = _independent_quantiles(idata, record, levels)
    lower, upper = (_filled(data, end) for end in ends)
    return xr.Dataset({"mean": mean, "lower": lower, "upper": upper, "is_missing": data.isnull()})


def _filled(data: xr.DataArray, cells: np.ndarray) -> xr.DataArray:
    filled = data.copy()
    filled.values[np.isnan(data.values)] = cells
    return filled


def _array_record(idata: Fit, model: pm.Model | None) -> xr.Dataset:
    record = record_of(idata, model, needs_mean=False)
    if "data" not in record:
        raise ValueError(
            "This needs the fit of an array. For a network see pmw.predict_ties, and for a table "
            "pmw.fitted."
        )
    return record


def _sampled_cells(idata: Fit, record: xr.Dataset) -> np.ndarray:
    posterior = _compat.posterior(idata)
    name = record.attrs[MISSING]
    if name not in posterior:
        raise ValueError(f"`idata` lacks {name!r}, the missing cells. Keep it in var_names.")
    return pooled(posterior[name])


def _independent_quantiles(idata: Fit, record: xr.Dataset, levels: list[float]) -> np.ndarray:
    """Of cells that were integrated out, from the factors and fresh errors, a batch at a time."""
    factors, sigma2 = independent_draws(idata, record)
    cells = np.argwhere(record["data"].isnull().values)
    rng = np.random.default_rng(0)
    quantiles = []
    for batch in np.array_split(cells, 1 + len(cells) * len(sigma2) // 1_000_000):
        means = math.prod(factor[:, rows] for factor, rows in zip(factors, batch.T, strict=True))
        draws = rng.normal(np.sum(means, axis=-1), np.sqrt(sigma2)[:, None])
        quantiles.append(np.quantile(draws, levels, axis=0))
    return np.hstack(quantiles)
