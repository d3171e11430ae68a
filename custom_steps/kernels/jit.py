"""The Numba settings that all kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from ._compat import add_cache

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise, but NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_NO_ENTRY = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _compiled(function: _Function, **options: Any) -> _Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    add_cache(dispatcher)
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """For a function that Python calls."""
    return _compiled(function)


def inlined(function: _Function) -> _Function:
    """For a few lines inside a kernel's loop."""
    return _compiled(function, inline="always")


def helper(function: _Function) -> _Function:
    """For a kernel that only kernels call, which compiles faster with no entry from Python."""
    return _compiled(function, **_NO_ENTRY)


def leaf(function: _Function) -> _Function:
    """For a `helper` that allocates nothing.

    It skips Numba's atomic reference counts, which can cost more than a small array's arithmetic.
    """
    return _compiled(function, _nrt=False, **_NO_ENTRY)
