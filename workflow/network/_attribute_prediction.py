"""Predictions of the missing attributes of a network's nodes."""

import numpy as np
import pymc as pm
import xarray as xr

from ...models.inputs import require_probability
from ...models.inputs.dims import NODE
from .._types import Fit, Seed
from ..fit import network_draws, tails


def predict_attributes(
    idata: Fit, *, prob: float = 0.95, random_seed: Seed = 0, model: pm.Model | None = None
) -> xr.Dataset:
    """The attributes of an `ame_attributes` fit, with the missing ones predicted.

    It has `mean`, `lower`, `upper` and `is_missing` (node, attribute), as `prediction_interval`
    has.
    """
    require_probability("prob", prob)
    draws = network_draws(idata, model)
    rng = np.random.default_rng(random_seed)
    if "joint" not in draws.described:
        raise ValueError("`idata` must be a fit of pmw.models.ame_attributes.")
    data = draws.record["attributes"]
    center = draws.record["attribute_mean"].values
    *effects, (_, columns) = draws.described["joint_columns"].items()
    precision = np.linalg.inv(draws.values(draws.described["joint"]))
    columns = np.array(columns)
    result = np.tile(data.values, (3, 1, 1))
    for node in np.flatnonzero(np.isnan(data.values).any(1)):
        holes = np.isnan(data.values[node])
        row = np.zeros(precision.shape[:2])
        row[:, columns] = np.nan_to_num(data.values[node] - center[node])
        for name, own in effects:
            row[:, own] = draws.values(name)[:, node]
        wanted = precision[:, columns[holes]]
        covariance = np.linalg.inv(wanted[:, :, columns[holes]])
        means = center[node, holes] - (covariance @ wanted @ row[..., None])[..., 0]
        drawn = rng.normal(means, np.sqrt(covariance.diagonal(0, 1, 2)))
        result[:, node, holes] = (
            means.mean(0),
            *np.quantile(drawn, tails(prob), axis=0),
        )
    parts = {
        name: data.copy(data=own)
        for name, own in zip(("mean", "lower", "upper"), result, strict=True)
    }
    return xr.Dataset(parts | {"is_missing": data.isnull()}).rename({data.dims[0]: NODE})
