"""Printing results and verdicts on targets, and keeping them for the page."""

from typing import Any

# The tables that this process has printed, for performance.py to store.
findings: dict[str, list[dict[str, Any]]] = {}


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
    """Record, and say once, that a peer is not installed."""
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
    """Record whether a value meets its target, which is either `at_least` or `under`.

    A `goal` is a harder figure that is reported, but does not decide the verdict.
    """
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
