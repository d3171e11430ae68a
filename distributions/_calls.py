"""Which of PyMC's functions is asking a distribution for its density, its start or its draws."""

import inspect


def is_inside(function: str) -> bool:
    """Whether PyMC's function of this name is among the callers.

    PyMC does not tell a distribution what its answer is for, and a few of its functions would
    misuse the usual one. If PyMC renames a function, the usual answer is all that is left.
    """
    frame = inspect.currentframe()
    while frame is not None:
        is_pymc = frame.f_globals.get("__name__", "").startswith("pymc.")
        if is_pymc and frame.f_code.co_name == function:
            return True
        frame = frame.f_back
    return False
