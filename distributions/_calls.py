"""Which of PyMC's functions is asking a distribution for its density, its start or its draws."""

import inspect
from typing import Any


def calls_of(function: str) -> list[dict[str, Any]]:
    """The local variables of each running call of PyMC's function of this name, innermost first.

    PyMC does not tell a distribution what its answer is for, and a few of its functions would
    misuse the usual one. If PyMC renames a function, the usual answer is all that is left.
    """
    calls = []
    frame = inspect.currentframe()
    while frame is not None:
        is_pymc = frame.f_globals.get("__name__", "").startswith("pymc.")
        if is_pymc and frame.f_code.co_name == function:
            calls.append(dict(frame.f_locals))
        frame = frame.f_back
    return calls


def is_inside(function: str) -> bool:
    """Whether PyMC's function of this name is among the callers."""
    return bool(calls_of(function))
