"""Bayesian models for arrays, tables and networks, with fast step methods for PyMC.

The functions are those that `workflow/__init__.pyi` lists. PyMC takes seconds to import, so each
name loads on first use, and `multiway --help` needs none.
"""

from importlib import import_module
from importlib.metadata import version
from typing import Any

import lazy_loader

_workflow = import_module(f"{__name__}.workflow")
_load_layer, _, _LAYERS = lazy_loader.attach(
    __name__, submodules=["custom_steps", "datasets", "distributions", "models"]
)

__version__ = version("pymc-multiway")
__all__ = sorted([*_LAYERS, *_workflow.__all__])


def __getattr__(name: str) -> Any:
    # A plain attribute would not do: `workflow.report` is a folder as well as a function.
    return _workflow.__getattr__(name) if name in _workflow.__all__ else _load_layer(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
