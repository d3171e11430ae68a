"""Correlations between the levels of a mode or of a factor."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _compat
from .._types import Fit
from ..fit import by_chain, expression_draws, has_expression, local_name, stored_record
from .estimation import SeparableCovariance


def covariance_key(dim: str) -> str:
    """Where a record keeps the covariance that the likelihood has along this dimension."""
    return f"covariance_{dim}"


def covariance_dims(fit: Fit) -> list[str]:
    """The dimensions along which the fit has a covariance matrix."""
    record = stored_record(fit)
    dims = [] if record is None else map(str, record.dims)
    recorded = [dim for dim in dims if has_expression(record, covariance_key(dim))]
    return list(dict.fromkeys([*recorded, *_named_covariances(fit)]))


def _named_covariances(fit: Fit) -> dict[str, xr.DataArray]:
    """The matrices that are named Sigma_<dim>, as those of the builders are."""
    return {
        local_name(name).removeprefix("Sigma_"): draws
        for name, draws in _compat.posterior(fit).data_vars.items()
        if local_name(name).startswith("Sigma_") and by_chain(draws).ndim == 4
    }


def level_correlation(fit: Fit | SeparableCovariance, mode: str | int) -> pd.DataFrame:
    """The posterior mean correlation between the levels of a table's factor or an array's mode.

    Parameters
    ----------
    fit
        A posterior, or an estimate such as `umree` returns.
    mode
        The name of the factor or dimension. For an estimate or an unlabelled array, its position
        also does.

    Returns
    -------
    pd.DataFrame
        The correlation matrix, level x level.
    """
    found: dict[Any, xr.DataArray] = {}
    if isinstance(fit, SeparableCovariance):
        for position, matrix in enumerate(fit.covariances):
            name = matrix.dims[0] if isinstance(matrix, xr.DataArray) else position
            found[name] = found[position] = xr.DataArray(matrix)
    else:
        found = dict.fromkeys(covariance_dims(fit), xr.DataArray()) | _named_covariances(fit)
        # The modes of an unlabelled array are named mode0, mode1, and so on.
        is_position = isinstance(mode, int) and str(mode) not in found
        mode = f"mode{mode}" if is_position else str(mode)
        record = stored_record(fit)
        if record is not None and has_expression(record, covariance_key(mode)):
            found[mode] = expression_draws(record, covariance_key(mode), _compat.posterior(fit))
    if mode not in found or found[mode].shape[-1] < 2:
        names = [name for name in found if isinstance(name, str)] or list(found)
        raise ValueError(f"`mode` must be one with a covariance matrix, {names}, not {mode!r}.")
    covariance = found[mode]
    matrices = covariance.values.reshape(-1, *covariance.shape[-2:])
    deviations = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    mean = (matrices / deviations[:, :, None] / deviations[:, None]).mean(0)
    labels = covariance[covariance.dims[-1]].values
    return pd.DataFrame(mean, labels, labels)
