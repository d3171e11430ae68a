"""A table's part of the report, and its cell means."""

from collections.abc import Hashable, Iterator, Mapping
from functools import partial

import pymc as pm

from .._types import Fit
from ..array import covariance_dims
from ..fit import Result
from ._cell_means import cell_means
from ._plots import plot_interaction, plot_level_correlations, plot_shrinkage

_MOST_LINES = 10


def table_results(
    idata: Fit, model: pm.Model | None, levels: Mapping[Hashable, int]
) -> Iterator[Result]:
    factors = list(map(str, levels))
    yield Result("cell_means", "", partial(cell_means, idata))
    has_lines = len(factors) > 1 and levels[factors[1]] <= _MOST_LINES
    yield Result(
        "Cell means",
        "With 95% intervals, and averaged over any other factors.",
        plot=partial(plot_interaction, idata, factors[0], factors[1] if has_lines else None),
    )
    yield Result(
        "Shrinkage",
        "Cells with few rows borrow most from the others.",
        plot=partial(plot_shrinkage, idata, model),
    )
    if set(factors).intersection(covariance_dims(idata)):
        yield Result(
            "Levels",
            "Main effects, and which levels behave alike.",
            plot=partial(plot_level_correlations, idata),
        )
