"""Summaries of a table of cell means: margins, sum-to-zero effects and contrasts."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from ...models.inputs import find, listed, numbers, sum_to_zero
from ...models.inputs.dims import RESPONSE
from .. import _compat
from .._types import Fit
from ..fit import (
    by_chain,
    expression_draws,
    find_variable,
    has_expression,
    intervals,
    pooled,
    stored_record,
)
from ._record import CELL_MEANS

_NAME = "cell_mean"


def cell_draws(fit: Fit | xr.DataArray) -> xr.DataArray:
    """The cell means as (draw, factors..., response). A least-squares estimate is one draw."""
    if isinstance(fit, xr.DataArray):
        draws = by_chain(fit)
    elif (record := stored_record(fit)) is not None and has_expression(record, CELL_MEANS):
        draws = expression_draws(record, CELL_MEANS, _compat.posterior(fit))
    elif name := find_variable(posterior := _compat.posterior(fit), _NAME):
        draws = by_chain(posterior[name])
    else:
        raise ValueError(f"`idata` must be the fit of a table, and hold {_NAME!r}.")
    if RESPONSE in draws.coords and RESPONSE not in draws.dims:
        draws = draws.expand_dims(RESPONSE)
    if RESPONSE in draws.dims:
        draws = draws.transpose(..., RESPONSE)
    elif isinstance(fit, xr.DataArray):
        draws = draws.expand_dims(RESPONSE, -1)
    dims = draws.dims[2:]
    return xr.DataArray(pooled(draws), {x: draws[x].values for x in dims}, ("draw", *dims))


def factor_names(argument: str, names: Any, draws: xr.DataArray) -> list[str]:
    """One or several names as a checked list of factors. An error blames `argument`."""
    names = list(map(str, names if pd.api.types.is_list_like(names) else [names]))
    factors = draws.dims[1:-1]
    if not set(names) <= set(factors) or len(set(names)) < len(names):
        raise ValueError(
            f"`{argument}` must name factors, each once, among {listed(factors, 12)}; "
            f"not {listed(names)}."
        )
    return names


def margin(draws: xr.DataArray, by: Sequence[str]) -> xr.DataArray:
    """The draws averaged over all factors but those in `by`, which come in that order."""
    others = [dim for dim in draws.dims[1:-1] if dim not in by]
    return (draws.mean(others, skipna=False) if others else draws).transpose("draw", *by, ...)


def cell_means(
    idata: Fit | xr.DataArray, by: str | Sequence[str] | None = None, *, prob: float = 0.95
) -> pd.DataFrame:
    """The posterior of each cell mean of a table, or of a margin of it.

    Parameters
    ----------
    idata
        The fit of a table, or the result of `least_squares_anova`.
    by
        The factors to keep; by default all. The others are averaged out, with equal weight on each
        level.
    prob
        The probability of each equal-tailed interval.

    Returns
    -------
    pd.DataFrame
        The `mean`, `sd`, `lower` and `upper`, indexed by the factors and the response.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> frame, _ = pmw.datasets.simulate_anova(shape=(4, 3, 2), random_seed=1)
    >>> idata = pmw.sample(pmw.models.array_anova(frame, "y", ["a", "b"]), random_seed=1)
    >>> table = pmw.cell_means(idata, by="a")
    """
    draws = cell_draws(idata)
    if by is not None:
        draws = margin(draws, factor_names("by", by, draws))
    return intervals(draws, prob)


def anova_effects(
    idata: Fit | xr.DataArray, term: str | Sequence[str], *, prob: float = 0.95
) -> pd.DataFrame:
    """A main effect or interaction that sums to zero over each of its factors.

    These effects are identified, which the model's own are not.

    Parameters
    ----------
    idata
        The fit of a table, or the result of `least_squares_anova`.
    term
        The term, as in "age", "age:education" or a list of factors. ``()`` is the grand mean.
    prob
        The probability of each equal-tailed interval.

    Returns
    -------
    pd.DataFrame
        The `mean`, `sd`, `lower` and `upper`, indexed by the term's factors and the response.
    """
    draws = cell_draws(idata)
    is_joined = isinstance(term, str) and term not in draws.dims
    names = factor_names("term", str(term).split(":") if is_joined else term, draws)
    means = margin(draws, names)
    count = len(names)
    effects = sum_to_zero(means.values, tuple(range(count)), count)
    return intervals(means.copy(data=effects), prob)


def contrast(
    idata: Fit | xr.DataArray,
    weights: Mapping[str, Mapping[Any, float]],
    by: str | Sequence[str] | None = None,
    *,
    prob: float = 0.95,
) -> pd.DataFrame:
    """A weighted sum of cell means for each response, with the probability that it is positive.

    Parameters
    ----------
    idata
        The fit of a table, or the result of `least_squares_anova`.
    weights
        For each factor its levels' weights, as in ``{"age": {"31-40": 1, "71-80": -1}}``. Weights
        of several factors multiply, which gives a difference of differences.
    by
        Factors at each of whose levels the contrast is given. All others are averaged out.
    prob
        The probability of each equal-tailed interval.

    Returns
    -------
    pd.DataFrame
        The `mean`, `sd`, `lower`, `upper` and `prob_positive`, indexed by `by` and the response.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> frame, _ = pmw.datasets.simulate_anova(shape=(4, 3, 2), random_seed=1)
    >>> idata = pmw.sample(pmw.models.array_anova(frame, "y", ["a", "b"]), random_seed=1)
    >>> first, second = frame["b"].unique()[:2]
    >>> table = pmw.contrast(idata, {"b": {first: 1, second: -1}}, by="a")
    """
    draws = cell_draws(idata)
    if not isinstance(weights, Mapping) or not all(
        isinstance(x, Mapping) and x for x in weights.values()
    ):
        raise ValueError("`weights` must be a dict such as {'age': {'young': 1, 'old': -1}}.")
    kept = factor_names("by", () if by is None else by, draws)
    draws = margin(draws, factor_names("weights` with `by", [*kept, *weights], draws))
    for factor, level_weights in weights.items():
        dim = str(factor)
        labels = pd.Index(list(level_weights))
        positions = find(labels, draws.indexes[dim])
        if (positions < 0).any():
            raise ValueError(
                f"`weights` has the level {listed(labels[positions < 0])}, but those of {dim!r} "
                f"are {listed(draws[dim].values, 12)}."
            )
        multipliers = xr.DataArray(numbers("`weights`", list(level_weights.values())), dims=dim)
        draws = (draws.isel({dim: positions}) * multipliers).sum(dim, skipna=False)
    table = intervals(draws, prob)
    table["prob_positive"] = (draws > 0).mean("draw").values.ravel()
    # A least-squares estimate has no spread, and so no probability either.
    table["prob_positive"] = table["prob_positive"].where(table["sd"].notna())
    return table
