"""Least-squares cell means, and the MANOVA table."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy import linalg

from ...models.inputs import CellMeans, Term, table_and_terms, with_margins
from ...models.inputs.dims import RESPONSE

_Names = str | Sequence[str] | None
_MOST_COLUMNS = 6000


def least_squares_anova(
    frame: pd.DataFrame,
    responses: _Names = None,
    factors: _Names = None,
    *,
    order: int | None = None,
    formula: str | None = None,
) -> xr.DataArray:
    """Least-squares cell means, with NaN where the data do not determine them.

    Parameters
    ----------
    frame
        One row for each observation. Rows with a missing value are left out.
    responses, factors
        The names of the numeric and of the categorical columns.
    order
        The highest order of interaction; by default all are included.
    formula
        Instead of `order`, the terms, as in "a * b + c". With the responses on its left, it needs
        neither `responses` nor `factors`.

    Returns
    -------
    xr.DataArray
        The means, by the factors and the response. `cell_means`, `anova_effects`, `contrast` and
        `plot_interaction` take it in place of a fit.
    """
    table, terms = table_and_terms(frame, responses, factors, order, formula)
    cells = CellMeans(table)
    rng = np.random.default_rng(0)
    # A cell is determined if any table of the model can be recovered there from occupied cells.
    probe = sum(rng.standard_normal((*cells.sizes(term), 1)) for term in terms)
    is_determined = np.abs(cells.fit(terms, np.asarray(probe)[cells.cells]) - probe) < 1e-6
    dims = [*table.factors, RESPONSE]
    means = np.where(is_determined, cells.center + cells.fit(terms), np.nan)
    return xr.DataArray(means, {x: np.array(table.coords[x]) for x in dims}, dims, "cell_mean")


def pillai_table(
    frame: pd.DataFrame,
    responses: _Names = None,
    factors: _Names = None,
    *,
    order: int | None = None,
    formula: str | None = None,
) -> pd.DataFrame:
    """Pillai's trace for each term, with its approximate F test; for one response, the exact one.

    Terms enter in turn, lowest order first, so in an unbalanced table the order of `factors`
    matters.

    Parameters
    ----------
    frame
        One row for each observation. Rows with a missing value are left out.
    responses, factors
        The names of the numeric and of the categorical columns.
    order
        The highest order of interaction; by default all are included.
    formula
        Instead of `order`, the terms, as in "a * b + c". With the responses on its left, it needs
        neither `responses` nor `factors`.

    Returns
    -------
    pd.DataFrame
        A row for each term, with `df`, `pillai`, `F`, `num_df`, `den_df` and `p_value`.
    """
    from statsmodels.multivariate.multivariate_ols import multivariate_stats

    table, terms = table_and_terms(frame, responses, factors, order, formula)
    cells = CellMeans(table)
    p = table.shape[-1]
    nested = [terms[:count] for count in range(len(terms) + 1)]
    deviations = table.responses.std(0)
    units = np.outer(deviations, deviations)
    squares = [cells.residual_squares(cells.fit(included)) / units for included in nested]
    ranks = [_rank(cells, included) for included in nested]
    degrees = cells.rows - ranks[-1]
    if degrees < p or np.linalg.eigvalsh(squares[-1])[0] < 1e-12 * cells.rows:
        raise ValueError(
            f"The model leaves {degrees} degrees of freedom, and no errors to test against. "
            "Lower `order`, or add rows."
        )
    rows = {}
    for k, term in enumerate(terms):
        explained = squares[k] - squares[k + 1]
        row = [np.nan] * 5
        added = ranks[k + 1] - ranks[k]
        if added:
            roots = linalg.eigvalsh(explained, explained + squares[-1])
            # statsmodels drops the roots that are not above its tolerance.
            tests = multivariate_stats(np.maximum(roots, 1e-300), p, added, degrees, tolerance=0)
            row = tests.loc["Pillai's trace", ["Value", "F Value", "Num DF", "Den DF", "Pr > F"]]
        name = ":".join(table.factors[axis] for axis in term)
        rows[name] = [added, *row]
    columns = ["df", "pillai", "F", "num_df", "den_df", "p_value"]
    return pd.DataFrame.from_dict(rows, "index", float, columns).rename_axis("term")


def _rank(cells: CellMeans, terms: list[Term]) -> int:
    """The rank of the design matrix of these terms, over the occupied cells."""
    is_saturated = any(len(term) == len(cells.shape) for term in terms)
    if not terms or is_saturated or len(cells.counts) == math.prod(cells.shape):
        return cells.largest_rank(terms)
    # A term that lies within a higher one adds nothing to the rank.
    highest = [x for x in with_margins(terms) if not any(set(x) < set(y) for y in terms)]
    design = cells.design(highest)
    if min(design.shape) > _MOST_COLUMNS:
        raise ValueError(
            f"With empty cells, the degrees of freedom of over {_MOST_COLUMNS:,} effects would "
            "take too long to find. Lower `order`, or merge levels."
        )
    gram = design.T @ design if design.shape[1] < design.shape[0] else design @ design.T
    return int(np.linalg.matrix_rank(gram.toarray(), hermitian=True))
