"""Plots of an array's covariance and of its imputed cells (Fosdick 2013, Figures 2.2 and 2.3)."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
from matplotlib.axes import Axes

from .._types import Fit
from ..fit import prediction_interval
from ..plotting import is_ordered, label_axis, label_points, literal
from ._correlations import level_correlation
from .estimation import SeparableCovariance


def plot_mode_correlation(
    fit: Fit | SeparableCovariance,
    mode: str | int,
    *,
    axes: Sequence[Axes] | np.ndarray | None = None,
) -> np.ndarray:
    """A mode's correlation matrix, and its levels on that matrix's first two principal components.

    Parameters
    ----------
    fit
        A posterior, whose mean correlation is shown, or an estimate such as `umree` returns.
    mode
        The dimension's name. For an estimate, its position in `covariances` also does.
    axes
        Two Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    np.ndarray
        The axes of the matrix and of the components.
    """
    correlations = level_correlation(fit, mode)
    matrix = correlations.to_numpy()
    labels = correlations.index.to_numpy()
    if axes is None:
        axes = plt.subplots(1, 2, figsize=(12, 5.5), layout="constrained")[1]
    image, components = axes
    shown = image.imshow(matrix, vmin=-1, vmax=1, cmap="RdBu_r", aspect="auto")
    image.figure.colorbar(shown, ax=image, label="correlation", shrink=0.8)
    label_axis(image.xaxis, labels, rotation=90)
    label_axis(image.yaxis, labels)

    # The eigenvalues come in increasing order, so take the last two, largest first.
    values, vectors = np.linalg.eigh(matrix)
    values = values[:-3:-1]
    vectors = vectors[:, :-3:-1]
    signs = np.where(vectors.sum(0) < 0, -1, 1)
    scores = vectors * signs * np.sqrt(np.maximum(values, 0))
    components.scatter(scores[:, 0], scores[:, 1], s=12)
    label_points(components, scores[:, 0], scores[:, 1], labels)
    first, second = values / len(matrix)
    components.set(
        xlabel=f"first component ({first:.0%})", ylabel=f"second component ({second:.0%})"
    )
    return np.asarray(axes)


def plot_imputed(
    idata: Fit,
    select: Mapping[str, Any],
    *,
    model: pm.Model | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """One curve of the array: its observed cells, and its missing ones with their intervals.

    A line joins the cells only if their levels have an order, as numbers and dates do.

    Parameters
    ----------
    idata
        The fit of an array.
    select
        A label for every dimension but the curve's, as in ``{"country": "Chile", "sex": "male"}``.
    model
        The model that was fitted. It is needed if plain `pm.sample` made the fit, or if the draws
        have changed since.
    prob
        The probability of each equal-tailed interval.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes of the plot.
    """
    intervals = prediction_interval(idata, model, prob=prob)
    try:
        curve = intervals.sel(select)
    except KeyError:
        raise ValueError(
            f"`select` has a dimension or a label that the data lack: {dict(select)}."
        ) from None
    if len(curve.sizes) != 1:
        raise ValueError(f"`select` must leave one dimension, but leaves {list(curve.sizes)}.")
    (dim,) = curve.sizes
    missing = curve["is_missing"].values
    ax = ax or plt.subplots(layout="constrained")[1]
    x = curve[dim].values
    is_joined = is_ordered(x)
    if x.dtype.kind not in "fiu":
        label_axis(ax.xaxis, x, rotation=90)
        x = np.arange(len(x))
    mean, lower, upper = (curve[name].values for name in ("mean", "lower", "upper"))
    if is_joined:
        ax.plot(x, mean, color="0.6", linewidth=1)
    ax.plot(x[~missing], mean[~missing], "o", color="black", markersize=4, label="observed")
    ax.plot(x[missing], mean[missing], "o", color="C3", markersize=4, label="imputed")
    ax.vlines(x[missing], lower[missing], upper[missing], color="C3", label=f"{prob:.0%} interval")
    ax.set(xlabel=literal(dim), title=literal(", ".join(map(str, select.values()))))
    ax.legend()
    return ax
