"""The posterior's analysis of variance: how much each term of a table of means matters."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from ...models.inputs import sum_to_zero
from ..fit import spaced, tails

_HIGHEST_ORDER = 3
_MOST_VALUES = 10_000_000
_FEWEST_DRAWS = 200
# A term with less than this share in every draw is only rounding, and is not in the model.
_NEGLIGIBLE = 1e-18
_HIGHER = "(higher interactions)"
_WITHIN = "(rows within a cell)"


def term_sizes(cell_means: xr.DataArray, errors: np.ndarray | None) -> pd.DataFrame:
    """A row for each response and term, from draws of the means and of the rows' covariance.

    The terms are the sum-to-zero effects of `anova_effects`. They are orthogonal, so their mean
    squares add up to the variance of the cell means.
    """
    *factors, response_dim = map(str, cell_means.dims[1:])
    rows = {}
    for k, response in enumerate(cell_means[response_dim].values):
        means = cell_means.values[..., k : k + 1]
        chosen = spaced(len(means), max(_MOST_VALUES // means[0].size, _FEWEST_DRAWS))
        for term, row in _terms(means[chosen], factors).items():
            rows[response, term] = row
        if errors is not None:
            rows[response, _WITHIN] = _size(errors[:, k, k])
    columns = ["df", "mean", "lower", "upper", "share", "clear_effects"]
    table = pd.DataFrame(list(rows.values()), columns=columns)
    table.index = pd.MultiIndex.from_tuples(rows, names=["response", "term"])
    return table.astype({"df": "Int64"})


def _terms(means: np.ndarray, factors: list[str]) -> dict[str, dict]:
    """The rows of one response, whose means are (draw, factors..., 1)."""
    sizes = means.shape[1:-1]
    total = means.reshape(len(means), -1).var(1)
    rest = total.copy()
    rows = {}
    for order in range(1, _HIGHEST_ORDER + 1):
        for term in combinations(range(len(factors)), order):
            effects = sum_to_zero(means, term, len(factors)).reshape(len(means), -1)
            squares = (effects**2).mean(1)
            rest -= squares
            if (squares <= _NEGLIGIBLE * total).all():
                continue
            lower, upper = np.quantile(effects, tails(0.95), axis=0)
            rows[":".join(factors[k] for k in term)] = _size(squares) | {
                "df": math.prod(sizes[k] - 1 for k in term),
                "share": (squares / total).mean(),
                "clear_effects": f"{((lower > 0) | (upper < 0)).sum()} of {lower.size}",
            }
    # A difference of squares keeps only half of the digits.
    if (rest > math.sqrt(_NEGLIGIBLE) * total).any():
        rows[_HIGHER] = _size(rest.clip(0)) | {"share": (rest / total).mean()}
    return rows


def _size(squares: np.ndarray) -> dict[str, float]:
    roots = np.sqrt(squares)
    lower, upper = np.quantile(roots, tails(0.95))
    return {"mean": roots.mean(), "lower": lower, "upper": upper}
