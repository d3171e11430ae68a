"""A fit's tables and plots, for the report and the command line."""

from collections.abc import Iterator
from functools import partial

import pymc as pm

from .. import _compat
from .._types import Fit
from ..fit import Result, find_variable, outcome_of, pooled
from ..low_rank import covariance_loading_results
from ..plotting import plot_coefficients

_MOST_COEFFICIENTS = 12


def _raise(error: Exception) -> None:
    raise error


def results(idata: Fit, model: pm.Model | None) -> Iterator[Result]:
    """Those of its outcome, and then the coefficients of its mean."""
    try:
        yield from outcome_of(idata, model).results(idata)
        yield from covariance_loading_results(idata, model)
    except Exception as error:
        yield Result("Fitted values", "What the model has learned.", plot=partial(_raise, error))
    posterior = _compat.posterior(idata)
    name = find_variable(posterior, "beta")
    if name is not None and pooled(posterior[name])[0].size <= _MOST_COEFFICIENTS:
        yield Result(
            "Coefficients",
            "Posterior densities, over their 95% intervals.",
            plot=partial(plot_coefficients, idata),
        )
