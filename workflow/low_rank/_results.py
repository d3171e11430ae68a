"""A CP product's part of the report."""

from collections.abc import Iterator

import pymc as pm

from .._types import Fit
from ..fit import Result, record_of
from ._parafac import point_estimate
from ._plots import plot_factors
from ._record import FACTORS


def factor_results(idata: Fit, model: pm.Model | None) -> Iterator[Result]:
    if FACTORS in record_of(idata, model, needs_mean=False).attrs:
        yield Result(
            "Factors",
            "The two largest components of the low-rank mean.",
            plot=lambda: plot_factors(point_estimate(idata, model=model)),
        )
