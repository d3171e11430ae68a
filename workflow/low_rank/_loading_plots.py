"""Loadings with their intervals, a row of panels for each mode."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from ...models.inputs import require_probability
from ...models.inputs.dims import TIME
from .._types import Fit
from ..plotting import is_ordered, label_axis, literal, shortened
from ._components import Components, components_by_mode
from ._loadings import COMPONENT, mode_name, summarised, warn_of_problems

MOST_COMPONENTS = 5
_MOST_NAMED = 70
_MOST_UNSORTED = 12
_MOST_MARKERS = 40
# So many of the highest and of the lowest levels are named, if not all can be.
_EXTREMES = 4


def plot_loadings(
    idata: Fit,
    modes: str | int | Sequence[str | int] | None = None,
    *,
    components: Sequence[int] | None = None,
    ordered: str | int | Sequence[str | int] | None = None,
    prob: float = 0.95,
    model: pm.Model | None = None,
) -> np.ndarray:
    """The `loadings` with their intervals: a row for each mode, and a column for each component.

    Levels that have an order are joined by a line. Others are listed by name or, if there are over
    70, sorted with the extremes named. A component that is not stable is grey.

    Parameters
    ----------
    idata
        A fit that has `loadings`.
    modes
        The modes to show; by default all, but for a repeat of the nodes.
    components
        The components to show, counted from 1; by default the five heaviest.
    ordered
        The modes whose levels to join. By default they are those labelled by dates, by text that
        implies an order, or by numbers other than the 0, 1, 2, ... of an unlabelled array.
    prob
        The probability of each equal-tailed interval.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, mode x component.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> Y = pmw.datasets.simulate_multilinear(rank=2, random_seed=1)["Y"]
    >>> axes = pmw.plot_loadings(pmw.sample(pmw.models.multilinear(Y, rank=2), random_seed=1))
    """
    require_probability("prob", prob)
    found = components_by_mode(idata, model)

    def names(argument: str, given: Any) -> list[str]:
        several = given if pd.api.types.is_list_like(given) else [given]
        return [mode_name(argument, mode, found) for mode in several]

    shown = telling_modes(found) if modes is None else {x: found[x] for x in names("modes", modes)}
    if not shown:
        raise ValueError("`modes` must name at least one mode.")
    joined = None if ordered is None else names("ordered", ordered)
    axes = draw_loadings(shown, components, joined, prob)
    warn_of_problems(shown)
    return axes


def telling_modes(found: Mapping[str, Components]) -> dict[str, Components]:
    """All modes but those that repeat another, and those whose every loading is 1."""
    return {
        mode: own
        for mode, own in found.items()
        if mode not in own.repeats and not np.allclose(own.loadings[mode], 1)
    }


def has_order(components: Components, mode: str) -> bool:
    """Whether to join the levels. Mere positions and the numbers of nodes are only names."""
    levels = components.levels[mode]
    loadings = components.loadings
    is_of_nodes = any(loadings[mode] is loadings[other] for other in components.repeats)
    are_positions = mode != TIME and levels.equals(pd.RangeIndex(len(levels)))
    return len(levels) > 2 and not are_positions and not is_of_nodes and is_ordered(levels)


def draw_loadings(
    found: Mapping[str, Components],
    components: Sequence[int] | None = None,
    joined: Sequence[str] | None = None,
    prob: float = 0.95,
) -> np.ndarray:
    """The figure of `plot_loadings`."""
    rank = max(own.weights.shape[1] for own in found.values())
    numbers = range(1, 1 + min(rank, MOST_COMPONENTS)) if components is None else components
    numbers = np.atleast_1d(numbers).tolist()
    if not numbers or not set(numbers) <= set(range(1, rank + 1)):
        raise ValueError(f"`components` must be some of 1 to {rank}, not {components!r}.")
    if joined is None:
        joined = [mode for mode, own in found.items() if has_order(own, mode)]
    heights = [_height(len(own.levels[mode]), mode in joined) for mode, own in found.items()]
    size = (max(6, 1.5 + 2.6 * len(numbers)), sum(heights) + 0.7 * len(found))
    axes = plt.subplots(
        len(found),
        len(numbers),
        figsize=size,
        height_ratios=heights,
        squeeze=False,
        layout="constrained",
    )[1]
    above = None
    for row, (mode, own) in zip(axes, found.items(), strict=True):
        table = summarised(own, mode, prob)
        held = [number for number in numbers if number in table[COMPONENT]]
        if mode not in joined and held and len(own.levels[mode]) > _MOST_UNSORTED:
            table = table.sortby(table["mean"].sel({COMPONENT: held[0]}, drop=True), False)
        for ax, number in zip(row, numbers, strict=True):
            # Each factor-analytic mode has a rank of its own.
            ax.set_visible(number in held)
            if number in held:
                one = table.sel({COMPONENT: number})
                _draw_panel(ax, one, mode, mode in joined, is_first=number == held[0])
                ax.set_title("" if own is above else _title(one), fontsize=10)
        above = own
    return axes


def _height(levels: int, is_joined: bool) -> float:
    """The inches of a mode's panels."""
    if is_joined:
        return 1.7
    return 0.3 + 0.15 * levels if levels <= _MOST_NAMED else 2.8


def _title(one: xr.Dataset) -> str:
    remark = "" if one["is_stable"] else ", not stable"
    share = one["share"].item()
    # Beside a large mean, a component that matters can have a share far under 1%.
    decimals = 0 if 0.01 <= share <= 0.99 else 2
    return f"Component {one[COMPONENT].item()}: {share:.{decimals}%}{remark}"


def _draw_panel(ax: Axes, one: xr.Dataset, mode: str, is_joined: bool, is_first: bool) -> None:
    """One component of one mode."""
    colour = "C0" if one["is_stable"] else "0.45"
    levels = one["mean"].get_index(one["mean"].dims[0])
    values = one[["mean", "lower", "upper"]].to_dataarray().values
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8)
    if is_joined:
        _draw_curve(ax, levels, values, colour)
        ax.set(xlabel=literal(mode), ylabel="loading" if is_first else "")
    elif len(levels) <= _MOST_NAMED:
        _draw_list(ax, levels, values, colour)
        ax.tick_params(labelleft=is_first)
        ax.set(xlabel="loading", ylabel=literal(mode) if is_first else "")
    else:
        _draw_sorted(ax, levels, values, colour)
        ax.set(xlabel=f"{literal(mode)}, sorted", ylabel="loading" if is_first else "")


def _draw_curve(ax: Axes, levels: pd.Index, values: np.ndarray, colour: str) -> None:
    """A line in a band. Numbers and dates keep their distances."""
    mean, lower, upper = values
    kind = levels.to_numpy().dtype.kind
    has_scale = kind in "fiuM" and is_ordered(levels)
    x = levels.to_numpy() if has_scale else np.arange(len(levels))
    ax.axhline(0, color="0.8", zorder=0)
    ax.fill_between(x, lower, upper, color=colour, alpha=0.25, linewidth=0)
    ax.plot(x, mean, color=colour, marker="." if len(levels) <= _MOST_MARKERS else "")
    if not has_scale:
        label_axis(ax.xaxis, levels.astype(str).tolist(), rotation=45)
    elif kind == "M":
        locator = AutoDateLocator(minticks=2, maxticks=5)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=kind != "f"))


def _draw_list(ax: Axes, levels: pd.Index, values: np.ndarray, colour: str) -> None:
    """A named row for each level."""
    mean, lower, upper = values
    y = np.arange(len(levels))
    ax.axvline(0, color="0.8", zorder=0)
    ax.hlines(y, lower, upper, color=colour, alpha=0.6)
    ax.scatter(mean, y, s=12, color=colour)
    ax.set_yticks(y, list(map(shortened, levels.astype(str))))
    ax.set_ylim(len(levels) - 0.4, -0.6)
    ax.locator_params("x", nbins=4)


def _draw_sorted(ax: Axes, levels: pd.Index, values: np.ndarray, colour: str) -> None:
    """The levels from the lowest loading to the highest, with the extremes named."""
    order = np.argsort(values[0])
    mean, lower, upper = values[:, order]
    x = np.arange(len(levels))
    ax.axhline(0, color="0.8", zorder=0)
    ax.vlines(x, lower, upper, color=colour, alpha=0.25, linewidth=0.8)
    ax.scatter(x, mean, s=4, color=colour)
    ax.set_xticks([])
    # The extremes lie too close for a label each, but a rising curve leaves two corners free.
    ax.margins(y=0.25)
    highest = ["highest:", *map(shortened, levels[order[::-1][:_EXTREMES]])]
    lowest = ["lowest:", *map(shortened, levels[order[:_EXTREMES]])]
    style: dict[str, Any] = {"transform": ax.transAxes, "fontsize": 7, "in_layout": False}
    ax.text(0.03, 1, "\n".join(highest), va="top", **style)
    ax.text(1, 0.02, "\n".join(lowest), ha="right", **style)
