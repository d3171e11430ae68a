"""A fit's tables and plots, for the report and the command line."""

from collections.abc import Iterator
from functools import partial

import pymc as pm

from .. import _compat
from .._types import Fit
from ..fit import Result, outcome_of, record_with_mean
from ..plotting import plot_coefficients

_MOST_COEFFICIENTS = 12


def results(idata: Fit, model: pm.Model | None) -> Iterator[Result]:
    """Those of its outcome, and then the coefficients of its mean."""
    yield from outcome_of(idata, model).results(idata)
    coefficients = _compat.posterior(idata).get("beta")
    if coefficients is None or record_with_mean(idata) is None:
        return
    if coefficients[0, 0].size <= _MOST_COEFFICIENTS:
        yield Result(
            "Coefficients",
            "Posterior densities, over their 95% intervals.",
            plot=partial(plot_coefficients, idata),
        )
