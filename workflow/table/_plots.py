"""Plots after Figures 12 and 13 of Volfovsky and Hoff (2014). Each returns its Matplotlib axes."""

from collections.abc import Hashable, Iterable

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import xarray as xr
from matplotlib.axes import Axes

from ...models.inputs import listed
from .._types import Fit
from ..array import covariance_dims, level_correlation
from ..fit import intervals, record_of
from ..plotting import is_ordered, label_axis, literal
from ._cell_means import anova_effects, cell_draws, factor_names, margin


def plot_interaction(
    idata: Fit | xr.DataArray,
    x: str,
    lines: str | None = None,
    panels: str | None = None,
    *,
    response: Hashable | None = None,
    prob: float = 0.95,
    ordered: bool | None = None,
) -> np.ndarray:
    """Cell means with intervals along one factor, with a colour and a panel for others' levels.

    Any further factors are averaged out. Lines join the means only if the levels of `x` have an
    order, as numbers, ranges and months do.

    Parameters
    ----------
    idata
        The fit of a table, or the result of `least_squares_anova`.
    x
        The factor along the horizontal axis.
    lines
        A factor with a colour for each level.
    panels
        A factor with a column of panels for each level.
    response
        The one response to show; by default all.
    prob
        The probability of each equal-tailed interval.
    ordered
        Whether the levels of `x` have an order. By default their labels decide.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, with a row for each response and a column for each level of `panels`.
    """
    draws = cell_draws(idata)
    given = [name for name in (panels, lines, x) if name is not None]
    draws = margin(draws, factor_names("x`, `lines` and `panels", given, draws))
    responses = list(draws[draws.dims[-1]].values)
    if response is not None and response not in responses:
        raise ValueError(f"`response` must be one of {listed(responses)}, not {response!r}.")
    titles = [None] if panels is None else draws[str(panels)].values
    legends = [None] if lines is None else draws[str(lines)].values
    shape = len(titles), len(legends), draws.sizes[str(x)], len(responses), -1
    table = intervals(draws, prob)[["mean", "lower", "upper"]].to_numpy().reshape(shape)
    shown = [r for r, name in enumerate(responses) if response is None or name == response]
    size = 2 + max(3 * len(titles), 4.5), 0.5 + 3 * len(shown)
    figure, axes = plt.subplots(
        len(shown),
        len(titles),
        figsize=size,
        sharex=True,
        sharey="row",
        squeeze=False,
        layout="constrained",
    )
    is_joined = is_ordered(draws[str(x)].values) if ordered is None else ordered
    for (row, column), ax in np.ndenumerate(axes):
        curves = table[column, :, :, shown[row]].swapaxes(1, 2)
        for position, curve in enumerate(curves):
            _draw_means(ax, curve, position, len(curves), is_joined)
        label_axis(ax.xaxis, draws[str(x)].values, rotation=45)
        ax.set(xlabel=literal(x), ylabel=literal(responses[shown[row]]))
        has_title = panels is not None and row == 0
        ax.set_title(literal(f"{panels}: {titles[column]}") if has_title else "")
        ax.label_outer()
    if lines is not None:
        figure.legend(
            axes[0, 0].lines,
            list(map(literal, legends)),
            title=literal(lines),
            loc="outside right center",
        )
    return axes


def _draw_means(
    ax: Axes, curve: Iterable[np.ndarray], position: int, count: int, is_joined: bool
) -> None:
    """One of `count` sets of means with their lower and upper ends, along a factor's levels."""
    mean, lower, upper = curve
    # Each set is shifted a little, so that the intervals do not overlap.
    x = np.arange(len(mean)) + 0.4 * ((position + 0.5) / count - 0.5)
    (drawn,) = ax.plot(x, mean, "o-" if is_joined else "o", markersize=4)
    ax.vlines(x, lower, upper, color=drawn.get_color(), alpha=0.5)
    ax.set_xlim(-0.5, len(mean) - 0.5)


def plot_level_correlations(idata: Fit, *, prob: float = 0.95) -> np.ndarray:
    """For each factor, its main effects above the correlations between its levels.

    Parameters
    ----------
    idata
        A fit of `models.array_anova` with ``prior="array"``.
    prob
        The probability of each equal-tailed interval.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, in two rows, with a column for each factor that has a covariance.
    """
    draws = cell_draws(idata)
    factors = [str(k) for k in draws.dims[1:-1] if k in covariance_dims(idata)]
    if not factors:
        raise ValueError("`idata` has no covariance of levels. Fit it with prior='array'.")
    size = 2 + 3.2 * len(factors), 6.5
    figure, axes = plt.subplots(2, len(factors), figsize=size, squeeze=False, layout="constrained")
    responses = draws[draws.dims[-1]].values
    for factor, (above, below) in zip(factors, axes.T, strict=True):
        levels = draws[factor].values
        effects = anova_effects(idata, factor, prob=prob).to_numpy().reshape(len(levels), -1, 4)
        for position, (mean, _, lower, upper) in enumerate(effects.transpose(1, 2, 0)):
            _draw_means(above, (mean, lower, upper), position, len(responses), is_ordered(levels))
        above.set_title(literal(factor))
        image = below.imshow(level_correlation(idata, factor), vmin=-1, vmax=1, cmap="RdBu_r")
        for ax in (above, below):
            label_axis(ax.xaxis, levels, rotation=45)
        label_axis(below.yaxis, levels)
    axes[0, 0].set_ylabel("main effect")
    axes[0, -1].legend(axes[0, -1].lines, list(map(literal, responses)), fontsize=8)
    figure.colorbar(image, ax=axes[1], label="correlation", shrink=0.8)
    return axes


def plot_shrinkage(idata: Fit, model: pm.Model | None = None, *, ax: Axes | None = None) -> Axes:
    """Each cell's estimated mean less its sample mean, against its number of rows.

    It follows Figure 4 of Hoff (2011).

    Parameters
    ----------
    idata
        The fit of a cross-classified table.
    model
        The model that was fitted. It is needed if plain `pm.sample` made the fit, or if the draws
        have changed since.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    Axes
        The axes of the plot.
    """
    record = record_of(idata, model, needs_mean=True)
    if "count" not in record:
        raise ValueError("`idata` must be the fit of a cross-classified table.")
    ax = ax or plt.subplots(layout="constrained")[1]
    gaps = record["fitted"] - record["sample_mean"]
    occupied = record["count"].values > 0
    for position, response in enumerate(gaps[gaps.dims[-1]].values):
        ax.scatter(
            record["count"].values[occupied],
            gaps.values[occupied, position],
            s=12,
            label=literal(response),
        )
    ax.axhline(0, color="0.8", zorder=0)
    ax.set(xlabel="rows in the cell", ylabel="estimate less sample mean")
    ax.legend()
    return ax
