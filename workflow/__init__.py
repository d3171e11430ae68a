"""Bayesian models for arrays, tables and networks, with fast step methods for PyMC."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pymc_multiway import custom_steps, datasets, distributions, models
    from pymc_multiway._array_estimators import array_mle, takemura, umree
    from pymc_multiway._array_plots import plot_imputed, plot_mode_correlation
    from pymc_multiway._fitted import fitted, impute, prediction_interval
    from pymc_multiway._network_statistics import network_statistics
    from pymc_multiway._report import report
    from pymc_multiway._sample import sample, steps
    from pymc_multiway._separable_covariance import (
        SeparableCovariance,
        multiway_stein_loss,
        stein_loss,
    )
    from pymc_multiway._separable_mle import select_ranks, separable_factor_mle
    from pymc_multiway._summary import summary

__version__ = version("pymc-multiway")
__all__ = [
    "SeparableCovariance",
    "array_mle",
    "custom_steps",
    "datasets",
    "distributions",
    "fitted",
    "impute",
    "models",
    "multiway_stein_loss",
    "network_statistics",
    "plot_imputed",
    "plot_mode_correlation",
    "prediction_interval",
    "report",
    "sample",
    "select_ranks",
    "separable_factor_mle",
    "stein_loss",
    "steps",
    "summary",
    "takemura",
    "umree",
]

# PyMC takes seconds to import, so each name loads on first use and `multiway --help` needs none.
_FUNCTIONS = {
    "SeparableCovariance": "_separable_covariance",
    "array_mle": "_array_estimators",
    "fitted": "_fitted",
    "impute": "_fitted",
    "multiway_stein_loss": "_separable_covariance",
    "network_statistics": "_network_statistics",
    "plot_imputed": "_array_plots",
    "plot_mode_correlation": "_array_plots",
    "prediction_interval": "_fitted",
    "report": "_report",
    "sample": "_sample",
    "select_ranks": "_separable_mle",
    "separable_factor_mle": "_separable_mle",
    "stein_loss": "_separable_covariance",
    "steps": "_sample",
    "summary": "_summary",
    "takemura": "_array_estimators",
    "umree": "_array_estimators",
}


def __getattr__(name: str) -> Any:
    if name in _FUNCTIONS:
        return getattr(import_module(f"{__name__}.{_FUNCTIONS[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
