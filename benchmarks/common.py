"""What the benchmarks share."""

import os
import platform
import warnings
from importlib.metadata import version

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def use_one_thread() -> None:
    """Call before importing NumPy. Child processes inherit the limit."""
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))


def print_setting() -> None:
    warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
    print(
        f"Python {platform.python_version()}, PyMC {version('pymc')}, Numba {version('numba')}, "
        f"{platform.machine()}, {os.cpu_count()} cores"
    )


def judge(what: str, value: float, *, at_least: float = 0, under: float = float("inf")) -> bool:
    is_met = at_least <= value < under
    target = f"at least {at_least:g}" if at_least else f"under {under:g}"
    print(f"{what}: {value:.4g} (target: {target}; {'met' if is_met else 'MISSED'})")
    return is_met
