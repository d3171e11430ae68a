"""Cramer's V between categorical variables (Zhou et al. 2015, equation 18).

It is zero in a draw unless both variables are active in some class, so only those are computed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ...machine import require_room
from ...models.inputs import require_count, require_probability
from ...models.inputs.dims import VARIABLE
from .._types import Fit
from ..fit import tails
from ._record import ClassDraws

_BLOCK = 20_000_000


def _in_draw(
    draws: ClassDraws, draw: int, rows: np.ndarray, columns: np.ndarray
) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Where in the rows x columns matrix V may be above zero, and its values there."""
    is_active = np.zeros(len(draws.variables), bool)
    weights = draws.weights[draw]
    is_active[draws.active_pairs(draw).variables] = True
    found = []
    for variables in [rows] if rows is columns else [rows, columns]:
        active = np.flatnonzero(is_active[variables])
        profiles = draws.profiles(draw, variables[active])
        sizes = draws.categories.levels[variables[active]]
        margins = weights @ profiles
        scores = (profiles - margins) * np.sqrt(weights[:, None] / np.maximum(margins, 1e-300))
        found.append((active, scores, sizes))
    i, left, left_sizes = found[0]
    j, right, right_sizes = found[-1]
    # Each pair of categories has a term of the chi-squared, to be summed within its variables.
    squares = (left.T @ right) ** 2
    for axis, sizes in enumerate([left_sizes, right_sizes]):
        squares = np.add.reduceat(squares, sizes.cumsum() - sizes, axis)
    degrees = np.maximum(np.minimum.outer(left_sizes, right_sizes) - 1, 1)
    return np.ix_(i, j), np.sqrt(squares / degrees)


def _mean(draws: ClassDraws, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Add the posterior mean of V, rows x columns, to `out`, and return it."""
    for draw in draws:
        where, values = _in_draw(draws, draw, rows, columns)
        out[where] += values / len(draws)
    return out


def v_in_every_draw(draws: ClassDraws, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The (draws, rows, columns) values of V."""
    values = np.zeros((len(draws), rows.size, columns.size))
    for draw in draws:
        where, nonzero = _in_draw(draws, draw, rows, columns)
        values[draw][where] = nonzero
    return values


def _blocks(count: int, cost: int) -> list[slice]:
    """Slices of `count` items that fit in memory, if each item needs `cost` numbers."""
    size = max(_BLOCK // max(cost, 1), 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def cramers_v(
    idata: Fit,
    variables: Sequence[Any] | None = None,
    *,
    quantiles: float | Sequence[float] | None = None,
    model: pm.Model | None = None,
) -> xr.DataArray:
    """The posterior mean of Cramer's V between each pair of variables.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`.
    variables
        The names of the variables; by default all.
    quantiles
        Posterior quantiles to give instead of the mean.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    xr.DataArray
        The matrix, variable x variable, with 1 on the diagonal. A list of `quantiles` adds a first
        dimension `quantile`.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> frame, _ = pmw.datasets.simulate_contingency(variables=20, random_seed=1)
    >>> idata = pmw.sample(pmw.models.sparse_parafac(frame), random_seed=1)
    >>> matrix = pmw.cramers_v(idata, ["y2", "y4", "y12"])
    """
    draws = ClassDraws(idata, model)
    chosen = draws.positions("variables", variables)
    levels = np.atleast_1d(0.5 if quantiles is None else quantiles)
    for level in levels:
        require_probability("quantiles", level)
    require_room(
        "This matrix",
        8 * levels.size * chosen.size**2,
        "Name some `variables`, or use pmw.strongest_pairs.",
    )
    result = np.zeros((levels.size, chosen.size, chosen.size))
    if quantiles is None:
        for block in _blocks(chosen.size, draws.categories.size * draws.categories.levels.max()):
            _mean(draws, chosen[block], chosen, result[0, block])
    else:
        # A quantile is zero for a variable that is seldom active.
        active = draws.times_active()
        often = np.flatnonzero(active[chosen] + 2 >= (1 - levels.max()) * len(draws))
        for block in _blocks(often.size, often.size * len(draws)):
            values = v_in_every_draw(draws, chosen[often[block]], chosen[often])
            result[:, often[block, None], often] = np.quantile(
                values, levels, axis=0, overwrite_input=True
            )
    for matrix in result:
        np.fill_diagonal(matrix, 1)
    labels = draws.variables[chosen].to_numpy()
    dims = ("quantile", VARIABLE, f"{VARIABLE}_")
    array = xr.DataArray(
        result, dict(zip(dims, (levels, labels, labels), strict=True)), dims, "cramers_v"
    )
    return array if pd.api.types.is_list_like(quantiles) else array.isel(quantile=0, drop=True)


def strongest_pairs(
    idata: Fit, count: int = 10, *, prob: float = 0.95, model: pm.Model | None = None
) -> pd.DataFrame:
    """The pairs of variables with the largest mean Cramer's V, with equal-tailed intervals.

    Parameters
    ----------
    idata
        A fit of `models.sparse_parafac`.
    count
        The number of pairs.
    prob
        The probability of each equal-tailed interval.
    model
        The model that was fitted. It is needed only if plain `pm.sample` made the fit.

    Returns
    -------
    pd.DataFrame
        A row for each pair, strongest first: its variables `first` and `second`, and the `mean`,
        `lower` and `upper` of V.
    """
    require_count("count", count, 1)
    require_probability("prob", prob)
    draws = ClassDraws(idata, model)
    every = draws.positions("variables", None)
    best = []
    for block in _blocks(every.size, draws.categories.size):
        rows = every[block]
        means = _mean(draws, rows, every, np.zeros((rows.size, every.size)))
        # Only the upper triangle competes, so that each pair counts once.
        means[rows[:, None] >= every] = -1
        largest = np.argpartition(-means, min(count, means.size) - 1, axis=None)[:count]
        for flat in largest:
            i, j = divmod(flat, every.size)
            if rows[i] < j:
                best.append((means[i, j], rows[i], j))
    strongest = sorted(best, reverse=True)[:count]
    means, firsts, seconds = map(np.array, zip(*strongest, strict=True))
    ends = []
    for start in range(0, len(means), 50):
        rows, i = np.unique(firsts[start : start + 50], return_inverse=True)
        columns, j = np.unique(seconds[start : start + 50], return_inverse=True)
        values = v_in_every_draw(draws, rows, columns)[:, i, j]
        ends.append(np.quantile(values, tails(prob), axis=0))
    lower, upper = np.hstack(ends)
    pairs = {"first": draws.variables[firsts], "second": draws.variables[seconds]}
    return pd.DataFrame(pairs | {"mean": means, "lower": lower, "upper": upper})
