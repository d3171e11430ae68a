"""The latent classes' profiles, a panel for each class."""

from collections.abc import Hashable, Iterable

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from matplotlib.axes import Axes

from ...models.inputs import require_probability
from ...models.inputs.dims import CATEGORY, CLASS, VARIABLE
from .._types import Fit
from ..plotting import shortened
from ._profiles import MIN_SIZE, named_classes, profiles_of
from ._record import ClassDraws

MOST_CLASSES = 8
_MOST_ANSWERS = 40
_MOST_LEVELS = 12
_MOST_NAMED_ANSWERS = 300


def plot_class_profiles(
    idata: Fit,
    variables: Hashable | Iterable[Hashable] = None,
    *,
    min_size: float = MIN_SIZE,
    prob: float = 0.95,
    model: pm.Model | None = None,
) -> np.ndarray:
    """The `class_profiles` of the eight largest classes, with their intervals.

    A black tick marks an answer's probability among all subjects. A class that is not stable
    enough to name is grey.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`.
    variables
        The variables to show. By default they are those that tell the classes apart best, with up
        to 40 answers in all.
    min_size
        The share of the subjects that a class needs to be shown.
    prob
        The probability of each equal-tailed interval.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    np.ndarray
        The Matplotlib axes, one for each class.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> frame, _ = pmw.datasets.simulate_contingency(variables=20, random_seed=1)
    >>> axes = pmw.plot_class_profiles(pmw.sample(pmw.models.sparse_parafac(frame), random_seed=1))
    """
    require_probability("prob", prob)
    draws = ClassDraws(idata, model)
    chosen = draws.positions("variables", variables)
    if variables is not None and draws.categories.levels[chosen].sum() > _MOST_NAMED_ANSWERS:
        raise ValueError(f"`variables` have over {_MOST_NAMED_ANSWERS} answers. Name fewer.")
    profiles = profiles_of(named_classes(draws, min_size), chosen, prob)
    return draw_profiles(telling_answers(profiles) if variables is None else profiles)


def telling_answers(profiles: xr.Dataset) -> xr.Dataset:
    """The answers of the variables on which the classes differ most, in the data's order."""
    if profiles.sizes[CATEGORY] <= _MOST_ANSWERS:
        return profiles
    overall = profiles["overall"]
    chi_squares = (profiles["mean"] - overall) ** 2 / overall.clip(1e-12) @ profiles["size"]
    answers = pd.DataFrame({VARIABLE: profiles[VARIABLE].values, "score": chi_squares.values})
    by_variable = answers.groupby(VARIABLE, sort=False)["score"]
    answers = answers.assign(total=by_variable.transform("sum"), place=by_variable.ngroup())
    # The first of two answers only mirrors the second.
    is_mirror = (by_variable.transform("size") == 2) & (by_variable.cumcount() == 0)
    answers = answers[~is_mirror & (by_variable.rank("first", False) <= _MOST_LEVELS)]
    ranked = answers.sort_values(["total", "place"], ascending=[False, True])["place"]
    # A variable is shown whole or not at all.
    is_shown = ~ranked.isin(ranked.iloc[_MOST_ANSWERS:])
    return profiles.isel({CATEGORY: np.sort(ranked.index[is_shown])})


def draw_profiles(profiles: xr.Dataset) -> np.ndarray:
    """The figure of `plot_class_profiles`."""
    count = min(profiles.sizes[CLASS], MOST_CLASSES)
    variables = profiles[VARIABLE].values
    # A gap sets each variable's answers apart from those of the one before.
    is_new = np.r_[False, variables[1:] != variables[:-1]]
    y = np.arange(variables.size) + 0.5 * is_new.cumsum()
    size = (max(5, 2 + 1.5 * count), 1.6 + 0.17 * y[-1])
    figure, axes = plt.subplots(
        1, count, figsize=size, sharey=True, squeeze=False, layout="constrained"
    )
    for position, ax in enumerate(axes[0]):
        _draw_class(ax, profiles.isel({CLASS: position}), y)
    axes[0, 0].set_yticks(y, list(map(shortened, profiles[CATEGORY].values)))
    axes[0, 0].set_ylim(y[-1] + 0.8, -0.8)
    figure.supxlabel("probability of the answer (black ticks: among all subjects)", fontsize=9)
    return axes[0]


def _draw_class(ax: Axes, one: xr.Dataset, y: np.ndarray) -> None:
    is_stable = bool(one["is_stable"])
    colour = "C0" if is_stable else "0.45"
    ax.barh(y, one["mean"], color=colour, alpha=0.35)
    ax.hlines(y, one["lower"], one["upper"], color=colour)
    ax.vlines(one["overall"], y - 0.4, y + 0.4, color="black", linewidth=1)
    size, lower, upper = (one[name].item() for name in ("size", "size_lower", "size_upper"))
    name = f"Class {one[CLASS].item()}" + ("" if is_stable else ", not stable")
    ax.set_title(f"{name}\n{size:.0%} ({lower:.0%} to {upper:.0%})", fontsize=9)
    ax.set_xlim(0, 1)
    ax.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    ax.tick_params(labelsize=8)
    ax.spines[["top", "right"]].set_visible(False)
