"""Predictions of the missing attributes of a network's nodes."""

from collections.abc import Iterator

import numpy as np
import pymc as pm
import xarray as xr

from ....models.inputs import require_probability
from ....models.inputs.dims import NODE
from ..._types import Fit, Seed
from ...fit import pooled, tails
from .._record import NetworkDraws, network_draws


def predict_attributes(
    idata: Fit, *, prob: float = 0.95, random_seed: Seed = 0, model: pm.Model | None = None
) -> xr.Dataset:
    """The attributes of a network's nodes, with the missing ones predicted.

    Parameters
    ----------
    idata
        A fit of `models.ame_attributes`.
    prob
        The probability of each equal-tailed interval.
    random_seed
        A seed or a NumPy generator for the predictive draws behind the intervals.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    xr.Dataset
        The `mean`, `lower`, `upper` and `is_missing`, each node x attribute. An observed attribute
        has its own value as the mean and at both ends.
    """
    require_probability("prob", prob)
    draws = network_draws(idata, model)
    rng = np.random.default_rng(random_seed)
    if not draws.has_attributes:
        raise ValueError("`idata` must be a fit of pmw.models.ame_attributes.")
    data = draws.record["attributes"]
    result = np.tile(data.values, (3, 1, 1))
    for node, holes, means, deviations in missing_attributes(draws):
        drawn = rng.normal(means, deviations)
        lower, upper = np.quantile(drawn, tails(prob), axis=0)
        result[:, node, holes] = (means.mean(0), lower, upper)
    parts = {
        name: data.copy(data=values)
        for name, values in zip(("mean", "lower", "upper"), result, strict=True)
    }
    return xr.Dataset(parts | {"is_missing": data.isnull()}).rename({data.dims[0]: NODE})


def missing_attributes(
    draws: NetworkDraws,
) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """Each node that lacks some, which they are, and their (draw, hole) means and deviations."""
    data = draws.record["attributes"].values
    center = draws.record["attribute_mean"].values
    # The joint covariance has columns for each of the network's effects, and the attributes last.
    *effects, (_, columns) = draws.described["joint_columns"].items()
    precision = np.linalg.inv(pooled(draws.joint_covariance()))
    columns = np.array(columns)
    for node in np.flatnonzero(np.isnan(data).any(1)).tolist():
        holes = np.isnan(data[node])
        row = np.zeros(precision.shape[:2])
        row[:, columns] = np.nan_to_num(data[node] - center[node])
        for name, effect_columns in effects:
            row[:, effect_columns] = draws.values(name)[:, node]
        # The missing attributes are normal given the rest of the row, in which they are zero.
        wanted = precision[:, columns[holes]]
        covariance = np.linalg.inv(wanted[:, :, columns[holes]])
        means = center[node, holes] - (covariance @ wanted @ row[..., None])[..., 0]
        yield node, holes, means, np.sqrt(covariance.diagonal(axis1=1, axis2=2))
