"""Plots after Figures 2, 4, 5 and 6 of Hoff (2011). Each returns its Matplotlib axes."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from ..plotting import label_axis, literal
from ._parafac import Parafac


def plot_rank_study(table: pd.DataFrame, measures: Sequence[str] = ("rss", "mse")) -> np.ndarray:
    """Box plots of some measures of fit by presumed rank, after Figure 2 of Hoff (2011).

    Parameters
    ----------
    table
        A row for each fit, with its `method`, its `rank` and the measures.
    measures
        The names of the columns to plot.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, with a row for each measure and a column for each method.
    """
    if lacking := [name for name in ("method", "rank", *measures) if name not in table]:
        raise ValueError(f"`table` lacks the columns {lacking}.")
    methods = table.groupby("method", sort=False)
    axes = plt.subplots(
        len(measures), len(methods), sharey="row", squeeze=False, layout="constrained"
    )[1]
    for column, (method, fits) in zip(axes.T, methods, strict=True):
        for ax, measure in zip(column, measures, strict=True):
            ranks, values = zip(*fits.groupby("rank")[measure], strict=True)
            ax.boxplot(values, positions=ranks)
            ax.set(xlabel="rank", ylabel=literal(measure))
        column[0].set_title(literal(method))
    return axes


def plot_factors(
    estimate: Parafac,
    dims: Sequence[str] | None = None,
    *,
    profile: str | None = None,
    components: tuple[int, int] | None = None,
) -> np.ndarray:
    """Levels as points in the plane of two components, larger for longer vectors.

    It follows Figures 4 and 6 of Hoff (2011).

    Parameters
    ----------
    estimate
        The result of `point_estimate` or `least_squares_parafac`.
    dims
        The modes to show; by default all, but for a repeat of the nodes and for `profile`.
    profile
        A mode, such as "time", to show beside them as bars that include the components' weights.
    components
        The two components, counted from 1; by default the two largest.

    Returns
    -------
    np.ndarray
        The Matplotlib axes of the plane and, with `profile`, of the two bar charts.
    """
    factors = estimate.factors
    components = components or (1, min(2, estimate.weights.size))
    if dims is None:
        # A dimension such as "node_" repeats the levels of "node".
        repeats = {f"{dim}_" for dim in factors}
        dims = [dim for dim in factors if dim != profile and dim not in repeats]
    if unknown := [dim for dim in (*dims, profile) if dim is not None and dim not in factors]:
        raise ValueError(f"The estimate has no mode {unknown[0]!r}; its modes are {list(factors)}.")
    if not set(components) <= set(estimate.weights["factor"].values):
        raise ValueError(
            f"`components` must be two of 1 to {estimate.weights.size}, not {components}."
        )
    layout: list[list[Any]]
    if profile is None:
        layout = [["plane"]]
        width = 7
    else:
        layout = [["plane", "plane", "first"], ["plane", "plane", "second"]]
        width = 10
    _, axes = plt.subplot_mosaic(layout, figsize=(width, 6.5), layout="constrained")

    plane = axes["plane"]
    first, second = components
    for position, dim in enumerate(dims):
        points = factors[dim].sel(factor=[first, second])
        lengths = np.hypot(*points.values.T)
        plane.scatter(points[:, 0], points[:, 1], s=8, color=f"C{position}", label=literal(dim))
        for label, point, length in zip(points[dim].values, points.values, lengths, strict=True):
            size = 6 + 6 * length / (lengths.max() or 1)
            plane.annotate(
                literal(label), point, fontsize=size, color=f"C{position}", ha="center", va="bottom"
            )
    plane.axhline(0, color="0.8", zorder=0)
    plane.axvline(0, color="0.8", zorder=0)
    plane.set(xlabel=f"component {first}", ylabel=f"component {second}")
    plane.legend()
    if profile is not None:
        for ax, component in [(axes["first"], first), (axes["second"], second)]:
            heights = (factors[profile] * estimate.weights).sel(factor=component)
            ax.bar(range(heights.size), heights)
            label_axis(ax.xaxis, heights[profile].values, rotation=90)
            ax.set(ylabel=f"component {component}")
    return np.array(list(axes.values()))
