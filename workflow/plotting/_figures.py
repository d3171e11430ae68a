"""The report's figures. They use no pyplot, so they leave the user's own figures alone."""

import math
import textwrap
from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.stats import rankdata

_RANK_BINS = 20
_CHECKS_IN_A_ROW = 5


def trace_and_rank_figure(scalars: Mapping[str, np.ndarray]) -> Figure:
    """A row for each (chain, draw) array: its traces, and each chain's histogram of ranks."""
    height = 1.3 * len(scalars) + 0.5
    figure = Figure(figsize=(10, height))
    # Fixed margins: a layout engine takes longer than all the drawing.
    figure.subplots_adjust(0.08, 0.5 / height, 0.99, 1 - 0.3 / height, wspace=0.12, hspace=0.45)
    rows = figure.subplots(len(scalars), 2, squeeze=False, width_ratios=[2, 1], sharex="col")
    for (trace, rank), (label, values) in zip(rows, scalars.items(), strict=True):
        trace.plot(values.T, linewidth=0.4, alpha=0.7)
        trace.set_title(label, loc="left", fontsize=10, parse_math=False)
        edges = np.linspace(0, 1, _RANK_BINS + 1)
        ranks = (rankdata(values).reshape(values.shape) - 0.5) / values.size
        for chain, chain_ranks in enumerate(ranks):
            heights = np.histogram(chain_ranks, edges, density=True)[0] * 0.6
            rank.stairs(chain + heights, edges, baseline=chain, fill=True, alpha=0.7)
            rank.axhline(chain + 0.6, color="0.2", linewidth=0.6, linestyle="--")
        rank.set_yticks(range(len(ranks)))
        rank.set_ylabel("chain")
        for axes in (trace, rank):
            axes.spines[["top", "right"]].set_visible(False)
    rows[-1, 0].set_xlabel("draw")
    rows[-1, 1].set_xlabel("rank among all chains")
    return figure


def predictive_figure(checks: xr.Dataset) -> Figure:
    """A new figure with the histograms of `draw_checks`."""
    figure = Figure()
    draw_checks(figure, checks)
    return figure


def draw_checks(figure: Figure, checks: xr.Dataset) -> np.ndarray:
    """A histogram of each replicated statistic, with a line at the observed value."""
    names = checks["statistic"].values
    rows = math.ceil(len(names) / _CHECKS_IN_A_ROW)
    height = 2.3 * rows
    figure.set_size_inches(10, height)
    figure.subplots_adjust(0.02, 0.3 / height, 0.98, 1 - 0.5 / height, wspace=0.15, hspace=0.6)
    for position, name in enumerate(names):
        axes = figure.add_subplot(rows, math.ceil(len(names) / rows), position + 1)
        check = checks.sel(statistic=name)
        axes.hist(check["replicated"].dropna("replicate"), bins=20, color="C0", alpha=0.7)
        axes.axvline(float(check["observed"]), color="black", linewidth=2)
        axes.set_title(textwrap.fill(name.replace("_", " "), 22), fontsize=10, parse_math=False)
        axes.set_yticks([])
        axes.locator_params("x", nbins=3)
        axes.spines[["top", "right", "left"]].set_visible(False)
    return np.array(figure.axes)
