"""A CP product's part of the report."""

from collections.abc import Iterator

from .._types import Fit
from ..fit import Result, record_with_mean
from ._parafac import point_estimate
from ._plots import plot_factors
from ._record import FACTORS


def factor_results(idata: Fit) -> Iterator[Result]:
    record = record_with_mean(idata)
    if record is not None and FACTORS in record.attrs:
        yield Result(
            "Factors",
            "The two largest components of the low-rank mean.",
            plot=lambda: plot_factors(point_estimate(idata)),
        )
