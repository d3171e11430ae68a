"""Plots after Figures 1 and 6 of Zhou et al. (2015). Each returns its Matplotlib axes."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import xarray as xr
from matplotlib.axes import Axes

from .._types import Fit, Seed
from ..plotting import label_axis
from ._cramers_v import cramers_v, strongest_pairs
from ._marginal_tables import induced_prior
from ._record import ClassDraws

_MOST_VARIABLES = 100


def plot_cramers_v(
    idata: Fit | xr.DataArray,
    variables: Sequence[Any] | None = None,
    *,
    ax: Axes | None = None,
    model: pm.Model | None = None,
) -> Axes:
    """A heat map of the posterior mean of Cramer's V.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`, or a matrix that `cramers_v` gave.
    variables
        The variables to show. The default is all, or for a fit with over 100 variables those of the
        20 strongest pairs.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    Axes
        The axes of the heat map.
    """
    if isinstance(idata, xr.DataArray):
        matrix = idata
        if variables is not None:
            matrix = matrix.sel({dim: list(variables) for dim in matrix.dims[-2:]})
    else:
        if variables is None:
            every = ClassDraws(idata, model).variables
            if len(every) > _MOST_VARIABLES:
                pairs = strongest_pairs(idata, 20, model=model)
                variables = every[every.isin(pairs[["first", "second"]].stack())]
        matrix = cramers_v(idata, variables, model=model)
    if matrix.ndim != 2:
        raise ValueError("`idata` must be a fit or one matrix. Select a quantile first.")
    # Variables have no order, so a skipped name cannot be guessed. The figure makes room for all.
    side = max(7, 0.17 * min(len(matrix), _MOST_VARIABLES))
    ax = ax or plt.subplots(figsize=(side * 8 / 7, side), layout="constrained")[1]
    values = np.ma.array(matrix.values, mask=np.eye(len(matrix), dtype=bool))
    image = ax.imshow(values, vmin=0, vmax=max(values.filled(0).max(), 0.1), cmap="viridis")
    ax.figure.colorbar(image, ax=ax, label="Cramer's V", shrink=0.8)
    label_axis(ax.xaxis, matrix[matrix.dims[1]].values, rotation=90)
    label_axis(ax.yaxis, matrix[matrix.dims[0]].values)
    return ax


def plot_induced_prior(
    gammas: Sequence[float] = (1, 5, 20), draws: int = 10_000, *, random_seed: Seed = None
) -> np.ndarray:
    """Histograms of `induced_prior` for three binary variables.

    Parameters
    ----------
    gammas
        The values of the prior's sparsity penalty to compare.
    draws
        The number of draws from each prior.
    random_seed
        A seed or a NumPy generator, for repeatable results.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, with a row for each gamma and a column for each order of term.
    """
    rng = np.random.default_rng(random_seed)
    size = (9, 0.5 + 2 * len(gammas))
    axes = plt.subplots(
        len(gammas), 3, figsize=size, sharex="col", squeeze=False, layout="constrained"
    )[1]
    for row, gamma in zip(axes, gammas, strict=True):
        coefficients = induced_prior(gamma, 3, draws, random_seed=int(rng.integers(2**32)))
        for ax, column, name in zip(row, (0, 3, 6), ("1", "12", "123"), strict=True):
            ax.hist(coefficients.iloc[:, column], bins=61, log=True)
            ax.set_xlabel(rf"$\beta_{{{name}}}$")
        row[0].set_ylabel(rf"$\gamma$ = {gamma:g}")
    return axes
