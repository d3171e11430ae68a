"""Plots after Figures 2, 4, 5 and 6 of Hoff (2011). Each returns its Matplotlib axes."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
from matplotlib.axes import Axes
from scipy.stats import gaussian_kde

from pymc_multiway import _compat
from pymc_multiway._axes import label_axis, literal
from pymc_multiway._intervals import tails
from pymc_multiway._parafac import Parafac
from pymc_multiway._record import record_of
from pymc_multiway._summary import scalars
from pymc_multiway.models.inputs.arguments import require_probability


def plot_rank_study(table: pd.DataFrame, measures: Sequence[str] = ("rss", "mse")) -> np.ndarray:
    """Box plots by presumed rank, a row for each measure and a column for each method.

    It follows Figure 2 of Hoff (2011). `table` has a row for each fit, with its `method`, its
    `rank` and the measures.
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
        From `point_estimate` or `least_squares_parafac`.
    dims
        The modes to show; by default all, but for a repeat of the nodes and for `profile`.
    profile
        A mode, such as "time", to show beside them as bars that include the components' weights.
    components
        By default the two largest.
    """
    factors, components = estimate.factors, components or (1, min(2, estimate.weights.size))
    dims = (
        [x for x in factors if x != profile and x.removesuffix("_") not in {*factors} - {x}]
        if dims is None
        else dims
    )
    if unknown := [dim for dim in (*dims, profile) if dim is not None and dim not in factors]:
        raise ValueError(f"The estimate has no mode {unknown[0]!r}; its modes are {[*factors]}.")
    if not set(components) <= set(estimate.weights["factor"].values):
        raise ValueError(
            f"`components` must be two of 1 to {estimate.weights.size}, not {components}."
        )
    layout: Any = (
        [["plane"]]
        if profile is None
        else [["plane", "plane", "first"], ["plane", "plane", "second"]]
    )
    axes = plt.subplot_mosaic(
        layout, figsize=(7 if profile is None else 10, 6.5), layout="constrained"
    )[1]

    plane, (first, second) = axes["plane"], components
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
    return np.array([*axes.values()])


def plot_shrinkage(idata: Any, model: pm.Model | None = None, *, ax: Axes | None = None) -> Axes:
    """Each cell's estimated mean less its sample mean, against its number of rows.

    It follows Figure 4 of Hoff (2011).
    """
    record = record_of(idata, model, needs_mean=True)
    if "count" not in record:
        raise ValueError("`idata` must be the fit of a cross-classified table.")
    ax, gaps = ax or plt.subplots(layout="constrained")[1], record["fitted"] - record["sample_mean"]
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


def plot_coefficients(
    idata: Any, var_names: str | Sequence[str] = "beta", *, prob: float = 0.95
) -> np.ndarray:
    """Posterior densities, each with its equal-tailed interval as a bar (Hoff 2011, Figure 5)."""
    require_probability("prob", prob)
    draws = {
        name: x.ravel() for name, x in scalars(_compat.posterior(idata), var_names) if np.ptp(x) > 0
    }
    if not 0 < len(draws) <= 60:
        raise ValueError(f"`var_names` must hold 1 to 60 values that vary, not {len(draws)}.")
    rows = -(-len(draws) // 2)
    figure = plt.figure(figsize=(8, 2.4 * rows), layout="constrained")
    for position, (name, values) in enumerate(draws.items()):
        ax, grid = (
            figure.add_subplot(rows, 2, position + 1),
            np.linspace(values.min(), values.max(), 200),
        )
        ax.plot(grid, gaussian_kde(values)(grid), color="black")
        ax.hlines(0, *np.quantile(values, tails(prob)), color="0.6", linewidth=5)
        ax.axvline(0, color="0.8", zorder=0)
        ax.set(xlabel=literal(name), yticks=[])
    return np.array(figure.axes)
