"""The joint distribution of a few categorical variables, and its log-linear coefficients."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ...datasets import require_room
from ...models import sparse_parafac
from ...models.inputs import require_count
from ...models.inputs.dims import CATEGORY, CLASS
from .._types import Fit, Seed
from ..fit import intervals
from ._record import ClassDraws

_MOST_CELLS = 100_000


def _mixture_table(weights: np.ndarray, profiles: np.ndarray, levels: Sequence[int]) -> np.ndarray:
    """(levels...) from (classes,) weights and (classes, categories) probabilities."""
    *first, last = np.split(profiles, np.cumsum(levels)[:-1], axis=1)
    table = weights[:, None]
    for own in first:
        table = (table[:, :, None] * own[:, None]).reshape(len(weights), -1)
    return (table.T @ last).reshape(levels)


def _table_draws(
    idata: Fit, variables: Any, model: pm.Model | None
) -> tuple[np.ndarray, dict[Any, list]]:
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
    idata: Fit, variables: Any, *, prob: float = 0.95, model: pm.Model | None = None
) -> pd.DataFrame:
    """The probability of each combination of a few variables' levels, with its interval.

    `model` is as for `cramers_v`.
    """
    tables, labels = _table_draws(idata, variables, model)
    cells = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    flat = xr.DataArray(tables.reshape(len(tables), -1), dims=("draw", "cell"))
    return intervals(flat, prob).set_axis(cells if len(labels) > 1 else cells.get_level_values(0))


def _coefficients(tables: np.ndarray, labels: dict[Any, list], order: int | None) -> xr.DataArray:
    """(draw, term), each relative to its variables' first levels."""
    logs = np.log(np.maximum(tables, np.finfo(float).tiny))
    for axis in range(1, logs.ndim):
        moved = logs.swapaxes(axis, 0)
        moved[1:] -= moved[0]
    # Rounding must not keep an exact zero out of an interval.
    logs[np.abs(logs) < 1e-12] = 0
    terms = {
        cell: np.flatnonzero(cell).tolist() for cell in np.ndindex(logs.shape[1:]) if any(cell)
    }
    cells = sorted(
        (x for x in terms if len(terms[x]) <= (order or logs.ndim)),
        key=lambda x: (len(terms[x]), terms[x]),
    )
    if not cells:
        raise ValueError("`variables` are constant, so they have no coefficient.")
    names = [
        ":".join(
            f"{name}={own[k]}" for (name, own), k in zip(labels.items(), cell, strict=True) if k
        )
        for cell in cells
    ]
    return xr.DataArray(logs[:, *np.transpose(cells)], {"term": names}, ("draw", "term"))


def loglinear(
    idata: Fit,
    variables: Any,
    *,
    order: int | None = None,
    prob: float = 0.95,
    model: pm.Model | None = None,
) -> pd.DataFrame:
    """The saturated log-linear model of a few variables' marginal table (Zhou et al. 2015, 5.1).

    Each variable's first level is its reference. `order` leaves out the higher terms' rows.
    """
    require_count("order", 1 if order is None else order, 1)
    return intervals(_coefficients(*_table_draws(idata, variables, model), order), prob)


def class_probabilities(
    idata: Fit, variables: Any = None, *, model: pm.Model | None = None
) -> xr.DataArray:
    """The draws of `probabilities` (chain, draw, class, category), which large fits hold sparsely.

    Classes change their labels from draw to draw, so do not average them.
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

    This is the experiment of Zhou et al. (2015), section 2.2, with a column for each coefficient.
    """
    require_count("variables", variables, 2)
    require_count("draws", draws, 1)
    if 2**variables > _MOST_CELLS:
        raise ValueError(f"`variables` gives a table of over {_MOST_CELLS:,} cells. Take fewer.")
    labels = {f"y{j + 1}": [0, 1] for j in range(variables)}
    model = sparse_parafac(pd.DataFrame(labels), gamma=gamma)
    drawn = pm.draw(
        [model["weights"], model["probabilities"]], draws, random_seed, mode="FAST_COMPILE"
    )
    pairs = zip(*drawn, strict=True) if draws > 1 else [drawn]
    tables = np.array([_mixture_table(weights, own, [2] * variables) for weights, own in pairs])
    return _coefficients(tables, labels, None).to_pandas()
