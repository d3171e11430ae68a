"""Correlations between the levels of a mode or of a factor."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _compat
from .._types import Fit
from ..fit import by_chain
from ._separable_covariance import SeparableCovariance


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
        for name, draws in _compat.posterior(fit).data_vars.items():
            if str(name).startswith("Sigma_") and by_chain(draws).ndim == 4:
                found[str(name).removeprefix("Sigma_")] = draws
        # The modes of an unlabelled array are named mode0, mode1, and so on.
        is_position = isinstance(mode, int) and str(mode) not in found
        mode = f"mode{mode}" if is_position else str(mode)
    if mode not in found or found[mode].shape[-1] < 2:
        names = [name for name in found if isinstance(name, str)] or list(found)
        raise ValueError(f"`mode` must be one with a covariance matrix, {names}, not {mode!r}.")
    covariance = found[mode]
    matrices = covariance.values.reshape(-1, *covariance.shape[-2:])
    deviations = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    mean = (matrices / deviations[:, :, None] / deviations[:, None]).mean(0)
    labels = covariance[covariance.dims[-1]].values
    return pd.DataFrame(mean, labels, labels)
