"""What the benchmarks share."""

import argparse
import os
import platform
import warnings
from importlib.metadata import version
from typing import Any

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
ONE_THREAD = dict.fromkeys(THREAD_LIMITS, "1")

# The tables that this process has printed, for performance.py to store.
findings: dict[str, list[dict[str, Any]]] = {}


def use_one_thread() -> None:
    """Call before importing NumPy. Child processes inherit the limit."""
    os.environ.update(ONE_THREAD)


def print_setting() -> None:
    warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
    print(
        f"Python {platform.python_version()}, PyMC {version('pymc')}, Numba {version('numba')}, "
        f"{platform.machine()}, {os.cpu_count()} cores"
    )


def script_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a smoke test, too short to measure")
    return parser


def figure(value: Any) -> str:
    """A number to three significant digits, or in full if it is whole or large."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 999.5 else f"{value:.3g}"


def record(table: str, **cells: Any) -> None:
    """Print a row of results, and keep it."""
    findings.setdefault(table, []).append(cells)
    print(", ".join(f"{name} {figure(value)}" for name, value in cells.items()), flush=True)


def leave_out(peer: str) -> None:
    if {"peer": peer} not in findings.setdefault("missing", []):
        findings["missing"].append({"peer": peer})
        print(f"{peer} is not installed, and is left out.")


def judge(
    what: str,
    value: float,
    *,
    at_least: float = 0,
    under: float = float("inf"),
    goal: float | None = None,
    caveat: str = "",
) -> bool:
    is_met = bool(at_least <= value < under)
    target = f"at least {figure(at_least)}" if at_least else f"under {figure(under)}"
    if goal is not None:
        target += f" (goal {figure(goal)}: {'met' if value >= goal else 'missed'})"
    findings.setdefault("targets", []).append(
        {"what": what, "value": float(value), "target": target, "met": is_met, "caveat": caveat}
    )
    verdict = "; ".join(filter(None, [target, "met" if is_met else "MISSED", caveat]))
    print(f"{what}: {value:.4g} (target: {verdict})", flush=True)
    return is_met
