"""The setting of a measurement: threads, hardware, software and the common flag."""

import argparse
import os
import platform
import re
import warnings
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import psutil

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
ONE_THREAD = dict.fromkeys(THREAD_LIMITS, "1")


def lift_thread_limits() -> None:
    """Remove the limits from the environment. NumPy reads them only when it is first imported."""
    for limit in THREAD_LIMITS:
        os.environ.pop(limit, None)


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    memory = psutil.virtual_memory().total / 1e9
    return f"{os.cpu_count()} cores of {processor}, {memory:.0f} GB, {platform.system()}"


def software() -> str:
    names = "pymc-multiway", "PyMC", "PyTensor", "Numba", "NumPy", "ArviZ"
    versions = {"Python": platform.python_version()} | {name: version(name) for name in names}
    return ", ".join(f"{name} {number}" for name, number in versions.items())


def print_setting() -> None:
    warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
    print(
        f"Python {platform.python_version()}, PyMC {version('pymc')}, Numba {version('numba')}, "
        f"{platform.machine()}, {os.cpu_count()} cores"
    )


def script_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser that already has `--quick`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a smoke test, too short to measure")
    return parser
