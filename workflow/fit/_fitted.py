"""The posterior mean of a model's mean array, and predictions of its missing cells."""

import pandas as pd
import pymc as pm
import xarray as xr

from ...models.inputs import require_probability
from .._types import Fit
from ._subjects import outcome_of


def fitted(idata: Fit, model: pm.Model | None = None) -> xr.DataArray:
    """The posterior mean of the mean array, with the data's labels, missing cells included.

    Parameters
    ----------
    idata
        The fit.
    model
        Needed only if the fit comes from plain `pm.sample`, or has been cut to some of its draws.
        Its present data are used, as after `pm.set_data` or `pm.do`.

    Returns
    -------
    xr.DataArray
        For ties that show latent relations z, it is on the scale of z. For a cross-classified
        table it holds the cell means.

    Examples
    --------
    >>> import numpy as np, pymc_multiway as pmw
    >>> Y = np.random.default_rng(1).normal(size=(6, 5, 4))
    >>> smooth = pmw.fitted(pmw.sample(pmw.models.multilinear(Y, rank=1)))
    """
    return outcome_of(idata, model).fitted(idata)


def impute(idata: Fit, model: pm.Model | None = None) -> xr.DataArray | pd.DataFrame:
    """The data, with each missing cell filled by its posterior predictive mean.

    Parameters
    ----------
    idata, model
        As for `fitted`.

    Returns
    -------
    xr.DataArray or pd.DataFrame
        For a `models.sparse_parafac` fit it is a data frame, filled with the most probable levels.

    Examples
    --------
    >>> import numpy as np, pymc_multiway as pmw
    >>> Y = np.random.default_rng(1).normal(size=(6, 5, 4))
    >>> Y[0, 0, 0] = np.nan
    >>> complete = pmw.impute(pmw.sample(pmw.models.multilinear(Y, rank=1)))
    """
    return outcome_of(idata, model).impute(idata)


def prediction_interval(
    idata: Fit, model: pm.Model | None = None, *, prob: float = 0.95
) -> xr.Dataset:
    """An array's missing cells, with equal-tailed predictive intervals.

    Parameters
    ----------
    idata, model
        As for `fitted`.
    prob
        The interval's probability.

    Returns
    -------
    xr.Dataset
        `mean` is what `impute` gives, and `lower` and `upper` are the interval's ends. In observed
        cells all three are the data; `is_missing` marks the others.
    """
    require_probability("prob", prob)
    return outcome_of(idata, model).prediction_interval(idata, prob)
