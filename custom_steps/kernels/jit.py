"""The Numba settings that all kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise, but NaN and infinity keep their meaning.
_OPTIONS = {"cache": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_NO_ENTRY = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    return cast(_Function, numba.njit(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))


def helper(function: _Function) -> _Function:
    """For a kernel that only kernels call, which compiles faster with no entry from Python."""
    return cast(_Function, numba.njit(**_NO_ENTRY, **_OPTIONS)(function))


def leaf(function: _Function) -> _Function:
    """For a `helper` that allocates nothing.

    It skips Numba's atomic reference counts, which can cost more than a small array's arithmetic.
    """
    return cast(_Function, numba.njit(_nrt=False, **_NO_ENTRY, **_OPTIONS)(function))
