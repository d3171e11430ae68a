"""The joint distribution of a few categorical variables, and its log-linear coefficients."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ...machine import require_room
from ...models import sparse_parafac
from ...models.inputs import require_count
from ...models.inputs.dims import CATEGORY, CLASS
from .._types import Fit, Seed
from ..fit import intervals
from ._record import ClassDraws

_Names = Hashable | Iterable[Hashable]
_MOST_CELLS = 100_000


def _mixture_table(weights: np.ndarray, profiles: np.ndarray, levels: Sequence[int]) -> np.ndarray:
    """The joint probabilities of some variables, with an axis for each.

    `weights` is (classes,), and `profiles` holds the (classes, categories) probabilities.
    """
    *first, last = np.split(profiles, np.cumsum(levels)[:-1], axis=1)
    table = weights[:, None]
    for profile in first:
        table = (table[:, :, None] * profile[:, None]).reshape(len(weights), -1)
    return (table.T @ last).reshape(levels)


def _table_draws(
    idata: Fit, variables: _Names, model: pm.Model | None
) -> tuple[np.ndarray, dict[Any, list]]:
    """The variables' joint table in each draw, and the labels of each variable's levels."""
    draws = ClassDraws(idata, model)
    chosen = draws.positions("variables", variables)
    levels = draws.categories.levels[chosen].tolist()
    if math.prod(levels) > _MOST_CELLS:
        raise ValueError(f"The table of `variables` has over {_MOST_CELLS:,} cells. Name fewer.")
    require_room(
        "This table's draws", 32 * math.prod(levels) * len(draws), "Name fewer `variables`."
    )
    tables = [_mixture_table(draws.weights[k], draws.profiles(k, chosen), levels) for k in draws]
    return np.array(tables), {draws.variables[j]: draws.labels(j) for j in chosen}


def marginal_table(
    idata: Fit, variables: _Names, *, prob: float = 0.95, model: pm.Model | None = None
) -> pd.DataFrame:
    """The probability of each combination of a few variables' levels, with its interval.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`.
    variables
        The name of a variable, or a list of names.
    prob
        The probability of each equal-tailed interval.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    pd.DataFrame
        The `mean`, `sd`, `lower` and `upper`, indexed by the variables' levels.
    """
    tables, labels = _table_draws(idata, variables, model)
    cells = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    flat = xr.DataArray(tables.reshape(len(tables), -1), dims=("draw", "cell"))
    return intervals(flat, prob).set_axis(cells if len(labels) > 1 else cells.get_level_values(0))


def _coefficients(tables: np.ndarray, labels: dict[Any, list], order: int | None) -> xr.DataArray:
    """The (draw, term) log-linear coefficients, relative to each variable's first level."""
    logs = np.log(np.maximum(tables, np.finfo(float).tiny))
    for axis in range(1, logs.ndim):
        moved = logs.swapaxes(axis, 0)
        moved[1:] -= moved[0]
    # Rounding must not keep an exact zero out of an interval.
    logs[np.abs(logs) < 1e-12] = 0
    # A cell's term involves the variables that are not at their first level.
    terms = {
        cell: np.flatnonzero(cell).tolist() for cell in np.ndindex(logs.shape[1:]) if any(cell)
    }
    highest = order or logs.ndim
    cells = [cell for cell, term in terms.items() if len(term) <= highest]
    cells.sort(key=lambda cell: (len(terms[cell]), terms[cell]))
    if not cells:
        raise ValueError("`variables` are constant, so they have no coefficient.")
    names = []
    for cell in cells:
        entries = zip(labels.items(), cell, strict=True)
        names.append(":".join(f"{name}={levels[k]}" for (name, levels), k in entries if k))
    return xr.DataArray(logs[:, *np.transpose(cells)], {"term": names}, ("draw", "term"))


def loglinear(
    idata: Fit,
    variables: _Names,
    *,
    order: int | None = None,
    prob: float = 0.95,
    model: pm.Model | None = None,
) -> pd.DataFrame:
    """The saturated log-linear model of a few variables' marginal table (Zhou et al. 2015, 5.1).

    Each variable's first level is its reference.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`.
    variables
        The name of a variable, or a list of names.
    order
        The highest order of term to list; by default all. It does not change the coefficients.
    prob
        The probability of each equal-tailed interval.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    pd.DataFrame
        The `mean`, `sd`, `lower` and `upper` of each coefficient, indexed as in "y2=1:y4=1".
    """
    if order is not None:
        require_count("order", order, 1)
    tables, labels = _table_draws(idata, variables, model)
    return intervals(_coefficients(tables, labels, order), prob)


def class_probabilities(
    idata: Fit, variables: _Names = None, *, model: pm.Model | None = None
) -> xr.DataArray:
    """The draws of each class's probabilities of the answers, which large fits hold sparsely.

    Classes change their labels from draw to draw, so do not average them.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`.
    variables
        The name of a variable, or a list of names; by default all.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    xr.DataArray
        The model's `probabilities`, as (chain, draw, class, category).
    """
    draws = ClassDraws(idata, model)
    chosen = draws.positions("variables", variables)
    weights = draws.record["weights"]
    names = [f"{draws.variables[j]}={level}" for j in chosen for level in draws.labels(j)]
    require_room("These draws", 16 * weights.size * len(names), "Name fewer `variables`.")
    values = np.reshape([draws.profiles(k, chosen) for k in draws], (*weights.shape, -1))
    return xr.DataArray(
        values,
        {**weights.coords, CATEGORY: names},
        (*weights.dims[:-1], CLASS, CATEGORY),
        "probabilities",
    )


def induced_prior(
    gamma: float, variables: int = 3, draws: int = 10_000, *, random_seed: Seed = None
) -> pd.DataFrame:
    """Draws of the log-linear coefficients of binary variables under the sparse PARAFAC prior.

    This is the experiment of Zhou et al. (2015), section 2.2.

    Parameters
    ----------
    gamma
        The prior's sparsity penalty, as for `models.sparse_parafac`.
    variables
        The number of binary variables.
    draws
        The number of draws.
    random_seed
        A seed or a NumPy generator, for repeatable results.

    Returns
    -------
    pd.DataFrame
        A row for each draw, and a column for each coefficient.
    """
    require_count("variables", variables, 2)
    require_count("draws", draws, 1)
    if 2**variables > _MOST_CELLS:
        raise ValueError(f"`variables` gives a table of over {_MOST_CELLS:,} cells. Take fewer.")
    labels = {f"y{j + 1}": [0, 1] for j in range(variables)}
    # Inside a caller's `with` block, the variables would join the caller's model.
    with pm.Model(model=None):
        model = sparse_parafac(pd.DataFrame(labels), gamma=gamma)
    drawn = pm.draw(
        [model["weights"], model["probabilities"]], draws, random_seed, mode="FAST_COMPILE"
    )
    # pm.draw gives a single draw no leading axis.
    pairs = zip(*drawn, strict=True) if draws > 1 else [drawn]
    levels = [2] * variables
    tables = np.array([_mixture_table(weights, profiles, levels) for weights, profiles in pairs])
    return _coefficients(tables, labels, None).to_pandas()
