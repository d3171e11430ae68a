"""Summaries of a table of cell means: margins, sum-to-zero effects and contrasts."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from ...models.inputs import find, listed, numbers, sum_to_zero
from ...models.inputs.dims import RESPONSE
from .. import _compat
from .._types import Fit
from ..fit import by_chain, intervals, pooled

_NAME = "cell_mean"


def cell_draws(fit: Any) -> xr.DataArray:
    """(draw, factors..., response). Least-squares estimates count as one draw."""
    if isinstance(fit, xr.DataArray):
        draws = by_chain(fit)
    elif _NAME in (posterior := _compat.posterior(fit)):
        draws = by_chain(posterior[_NAME])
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
    names = list(map(str, names if pd.api.types.is_list_like(names) else [names]))
    factors = draws.dims[1:-1]
    if not set(names) <= set(factors) or len(set(names)) < len(names):
        raise ValueError(
            f"`{argument}` must name factors, each once, among {listed(factors, 12)}; "
            f"not {listed(names)}."
        )
    return names


def margin(draws: xr.DataArray, by: Sequence[str]) -> xr.DataArray:
    others = [dim for dim in draws.dims[1:-1] if dim not in by]
    return (draws.mean(others, skipna=False) if others else draws).transpose("draw", *by, ...)


def cell_means(
    idata: Fit, by: str | Sequence[str] | None = None, *, prob: float = 0.95
) -> pd.DataFrame:
    """The `mean`, `sd` and equal-tailed interval of each cell mean, by factors and response.

    With `by`, the other factors are averaged out, with equal weight on each level.
    """
    draws = cell_draws(idata)
    return intervals(draws if by is None else margin(draws, factor_names("by", by, draws)), prob)


def anova_effects(idata: Fit, term: str | Sequence[str], *, prob: float = 0.95) -> pd.DataFrame:
    """A main effect or interaction that sums to zero over each of its factors.

    `term` is as in "age" or "age:education", and ``()`` is the grand mean. These effects are
    identified, which the model's own are not. `idata` may also be what `least_squares_anova` gives.
    """
    draws = cell_draws(idata)
    is_joined = isinstance(term, str) and term not in draws.dims
    names = factor_names("term", str(term).split(":") if is_joined else term, draws)
    means = margin(draws, names)
    count = len(names)
    return intervals(means.copy(data=sum_to_zero(means.values, (*range(count),), count)), prob)


def contrast(
    idata: Fit,
    weights: Mapping[str, Mapping[Any, float]],
    by: str | Sequence[str] | None = None,
    *,
    prob: float = 0.95,
) -> pd.DataFrame:
    """A weighted sum of cell means for each response, with the probability that it is positive.

    Parameters
    ----------
    weights
        For each factor its levels' weights, as in ``{"age": {"31-40": 1, "71-80": -1}}``. Weights
        of several factors multiply, which gives a difference of differences.
    by
        Factors at each of whose levels the contrast is given. All others are averaged out.
    """
    draws = cell_draws(idata)
    if not isinstance(weights, Mapping) or not all(
        isinstance(x, Mapping) and x for x in weights.values()
    ):
        raise ValueError("`weights` must be a dict such as {'age': {'young': 1, 'old': -1}}.")
    kept = factor_names("by", () if by is None else by, draws)
    draws = margin(draws, factor_names("weights` with `by", [*kept, *weights], draws))
    for factor, own in weights.items():
        dim = str(factor)
        labels = pd.Index(list(own))
        positions = find(labels, draws.indexes[dim])
        if (positions < 0).any():
            raise ValueError(
                f"`weights` has the level {listed(labels[positions < 0])}, but those of {dim!r} "
                f"are {listed(draws[dim].values, 12)}."
            )
        draws = (
            draws.isel({dim: positions})
            * xr.DataArray(numbers("`weights`", list(own.values())), dims=dim)
        ).sum(dim, skipna=False)
    table = intervals(draws, prob).assign(prob_positive=(draws > 0).mean("draw").values.ravel())
    return table.assign(prob_positive=table["prob_positive"].where(table["sd"].notna()))
