"""Plots after Figures 2, 4, 5 and 6 of Hoff (2011). Each returns its Matplotlib axes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..plotting import label_axis, label_points, literal
from ._parafac import Parafac

_MOST_ACROSS = 2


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
    """Levels as points in the plane of two components, with a plane for each mode.

    It follows Figures 4 and 6 of Hoff (2011). Of more than 70 levels, the 30 farthest from the
    origin are named. For intervals, see `plot_loadings`.

    Parameters
    ----------
    estimate
        The result of `point_estimate` or `least_squares_parafac`.
    dims
        The modes to show; by default all that have several levels, but for a repeat of the nodes
        and for `profile`.
    profile
        A mode, such as "time", to show beside them as bars that include the components' weights.
    components
        The two components, counted from 1; by default the two largest. If they are the same, the
        levels are sorted along it.

    Returns
    -------
    np.ndarray
        The Matplotlib axes of the first plane and then, with `profile`, of the two bar charts.
        Their figure's `axes` has every plane.
    """
    factors = estimate.factors
    components = components or (1, min(2, estimate.weights.size))
    if dims is None:
        # A dimension such as "node_" repeats the levels of "node".
        repeats = {f"{dim}_" for dim in factors}
        dims = [dim for dim in factors if dim != profile and dim not in repeats]
        dims = [dim for dim in dims if len(factors[dim]) > 1] or dims
    dims = [dims] if isinstance(dims, str) else dims
    if unknown := [dim for dim in (*dims, profile) if dim is not None and dim not in factors]:
        raise ValueError(f"The estimate has no mode {unknown[0]!r}; its modes are {list(factors)}.")
    if len(components) != 2 or not set(components) <= set(estimate.weights["factor"].values):
        raise ValueError(
            f"`components` must be two of 1 to {estimate.weights.size}, not {components}."
        )
    if not len(dims):
        raise ValueError("`dims` must name at least one mode.")
    chosen = {"factor": list(components)}
    points = {dim: pd.DataFrame(factors[dim].sel(chosen).to_pandas()) for dim in dims}
    if profile is None:
        return draw_planes(points)[:1]
    heights = (factors[profile] * estimate.weights).sel(chosen)
    axes = draw_planes(points, pd.DataFrame(heights.to_pandas()))
    return np.concatenate([axes[:1], axes[len(points) :]])


def draw_planes(points: Mapping[str, pd.DataFrame], bars: pd.DataFrame | None = None) -> np.ndarray:
    """A plane for each mode's frame of levels x two components, and the bars of another."""
    count = len(points) + (bars is not None)
    across = min(count, _MOST_ACROSS)
    down = math.ceil(count / across)
    size = (7, 6.5) if count == 1 else (11, 6 if down == 1 else 4.5 * down)
    figure = plt.figure(figsize=size, layout="constrained")
    grid: Any = figure.add_gridspec(down, across)
    for position, (mode, frame) in enumerate(points.items()):
        ax = figure.add_subplot(grid[position])
        _draw_plane(ax, frame, f"C{position}")
        ax.set_title(literal(mode))
    if bars is not None:
        pair = grid[count - 1].subgridspec(2, 1).subplots()
        for ax, (component, heights) in zip(pair, bars.items(), strict=True):
            ax.bar(range(heights.size), heights)
            label_axis(ax.xaxis, heights.index.astype(str).tolist(), rotation=90)
            ax.set(ylabel=f"component {component}")
    return np.array(figure.axes)


def _draw_plane(ax: Axes, frame: pd.DataFrame, colour: str) -> None:
    first, second = frame.columns
    x, y = frame.to_numpy().T
    lengths = np.hypot(x, y)
    ax.axvline(0, color="0.8", zorder=0)
    if first == second:
        y = x.argsort().argsort()
        ax.set(xlabel=f"component {first}", yticks=[])
    else:
        ax.axhline(0, color="0.8", zorder=0)
        ax.set(xlabel=f"component {first}", ylabel=f"component {second}")
    ax.scatter(x, y, s=12, color=colour)
    ax.margins(0.12)
    label_points(ax, x, y, frame.index.astype(str).tolist(), priority=lengths)
