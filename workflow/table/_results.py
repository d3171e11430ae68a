"""A table's part of the report, and its cell means."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
import pymc as pm
import xarray as xr

from ...models.inputs.dims import RESPONSE
from .. import _compat
from .._types import Fit
from ..array import covariance_dims
from ..fit import Result, expression_draws, has_expression, pooled
from ._cell_means import cell_draws, cell_means
from ._plots import plot_interaction, plot_level_correlations, plot_shrinkage
from ._record import CELL_MEANS, ERROR_COVARIANCE
from ._term_sizes import term_sizes

_MOST_LINES = 10
_TERMS = (
    "The mean and the interval are those of a term's size: the root mean "
    "square of its effects, in the response's units. Its share is its part of the variation among "
    "the cell means, each cell counting alike. A size is never zero, even where a term has no "
    "effect, so the last column counts the effects whose 95% intervals exclude zero."
)


def table_results(idata: Fit, model: pm.Model | None, record: xr.Dataset) -> Iterator[Result]:
    factors = list(map(str, record["count"].dims))

    def means() -> Fit | xr.DataArray:
        """The cell means by this record, which follows the model's present data."""
        if not has_expression(record, CELL_MEANS):
            return idata
        draws = expression_draws(record, CELL_MEANS, _compat.posterior(idata))
        last = draws.dims[-1]
        is_unnamed = RESPONSE not in draws.coords and RESPONSE not in draws.dims
        return draws.rename({last: RESPONSE}) if is_unnamed else draws

    def terms() -> pd.DataFrame:
        errors = None
        if has_expression(record, ERROR_COVARIANCE):
            errors = pooled(expression_draws(record, ERROR_COVARIANCE, _compat.posterior(idata)))
        return term_sizes(cell_draws(means()), errors)

    yield Result("analysis_of_variance", _TERMS, terms)
    yield Result("cell_means", "", lambda: cell_means(means()))
    has_lines = len(factors) > 1 and record.sizes[factors[1]] <= _MOST_LINES
    yield Result(
        "Cell means",
        "With 95% intervals, and averaged over any other factors.",
        plot=lambda: plot_interaction(means(), factors[0], factors[1] if has_lines else None),
    )
    yield Result(
        "Shrinkage",
        "How far each cell's estimate is from its sample mean. Cells with few rows move most.",
        plot=partial(plot_shrinkage, idata, model),
    )
    if set(factors).intersection(covariance_dims(idata)):
        yield Result(
            "Levels",
            "Main effects, and which levels behave alike.",
            plot=partial(plot_level_correlations, idata),
        )
