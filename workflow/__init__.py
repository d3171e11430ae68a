"""Bayesian models for arrays, tables and networks, with fast step methods for PyMC."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pymc_multiway import custom_steps, datasets, distributions, models
    from pymc_multiway._fitted import fitted
    from pymc_multiway._network_statistics import network_statistics
    from pymc_multiway._report import report
    from pymc_multiway._sample import sample, steps
    from pymc_multiway._summary import summary

__version__ = version("pymc-multiway")
__all__ = [
    "custom_steps",
    "datasets",
    "distributions",
    "fitted",
    "models",
    "network_statistics",
    "report",
    "sample",
    "steps",
    "summary",
]

# PyMC takes seconds to import, so each name loads on first use and `multiway --help` needs none.
_FUNCTIONS = {
    "fitted": "_fitted",
    "network_statistics": "_network_statistics",
    "report": "_report",
    "sample": "_sample",
    "steps": "_sample",
    "summary": "_summary",
}


def __getattr__(name: str) -> Any:
    if name in _FUNCTIONS:
        return getattr(import_module(f"{__name__}.{_FUNCTIONS[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
