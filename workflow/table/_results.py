"""A table's part of the report, and its cell means."""

from collections.abc import Iterator
from functools import partial

from .. import _compat
from .._types import Fit
from ..fit import Result
from ._cell_means import cell_means
from ._plots import plot_interaction, plot_level_correlations, plot_shrinkage

_MOST_LINES = 10


def table_results(idata: Fit, factors: list[str]) -> Iterator[Result]:
    posterior = _compat.posterior(idata)
    yield Result("cell_means", "", partial(cell_means, idata))
    has_lines = len(factors) > 1 and posterior.sizes[factors[1]] <= _MOST_LINES
    yield Result(
        "Cell means",
        "With 95% intervals, and averaged over any other factors.",
        plot=partial(plot_interaction, idata, factors[0], factors[1] if has_lines else None),
    )
    yield Result(
        "Shrinkage",
        "Cells with few rows borrow most from the others.",
        plot=partial(plot_shrinkage, idata),
    )
    if any(f"Sigma_{factor}" in posterior for factor in factors):
        yield Result(
            "Levels",
            "Main effects, and which levels behave alike.",
            plot=partial(plot_level_correlations, idata),
        )
