"""Rerun the benchmarks, and rewrite docs/performance.md from their stored results.

Each part runs in a fresh process, and its result is stored in benchmarks/results when it ends.
"""

import argparse
import json
import runpy
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path
from typing import Any

from harness import (
    findings,
    hardware,
    in_fresh_process,
    lift_thread_limits,
    script_parser,
    software,
    write_page,
)
from speed import EXTRA_PARTS, PARTS, WHOLE_JOBS

HERE = Path(__file__).resolve().parent


def run_job(module: str, *arguments: str) -> dict[str, list[dict[str, Any]]]:
    """Run a module of `speed` as a script, and return the tables that it recorded."""
    sys.argv = [module, *arguments]
    try:
        runpy.run_module(f"speed.{module}", run_name="__main__", alter_sys=True)
    except SystemExit as stop:
        # A job exits with 1 if it misses a target, which is a result too.
        if stop.code not in (None, 0, 1):
            raise
    return findings


def run_part(name: str, folder: Path, options: argparse.Namespace) -> bool:
    """Run a part, store its result, and say whether it ran. A failure keeps the earlier result."""
    command = (PARTS | EXTRA_PARTS)[name].split()
    if options.quick:
        command.append("--quick")
    if name == "nodes_1000" and options.cap is not None:
        command += ["--cap", str(options.cap)]
    print(f"\n== {name}: {' '.join(command)}", flush=True)
    start = time.perf_counter()
    try:
        tables = in_fresh_process("performance.run_job", *command)
    except subprocess.CalledProcessError:
        return False
    result = {
        "date": str(date.today()),
        "hardware": hardware(),
        "software": software(),
        "quick": options.quick,
        "seconds": round(time.perf_counter() - start),
        "tables": tables,
    }
    rounded = json.loads(json.dumps(result), parse_float=lambda x: float(f"{float(x):.5g}"))
    folder.mkdir(parents=True, exist_ok=True)
    partial = folder / f"{name}.partial"
    partial.write_text(json.dumps(rounded, indent=1) + "\n")
    partial.replace(folder / f"{name}.json")
    print(f"== {name} took {result['seconds']} s", flush=True)
    return True


def main(arguments: list[str] | None = None) -> str | None:
    parser = script_parser(__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--only", nargs="+", action="extend", choices=[*PARTS, *EXTRA_PARTS])
    choice.add_argument("--all", action="store_true", help="add the whole jobs and ANOVA steps")
    choice.add_argument("--extras", action="store_true", help="run only what --all adds")
    choice.add_argument("--render", action="store_true", help="run nothing, and rewrite the page")
    parser.add_argument("--cap", type=float, help="seconds after which nodes_1000 gives up")
    options = parser.parse_args(arguments)
    names = _chosen(options)
    if options.quick and WHOLE_JOBS.keys() & (options.only or ()):
        parser.error("the whole jobs have no quick form")
    results = HERE / "results"
    page = HERE.parent / "docs" / "performance.md"
    if options.quick:
        results = Path(tempfile.mkdtemp(prefix="multiway-quick-"))
        page = results / page.name
        names = [name for name in names if name not in WHOLE_JOBS]
    lift_thread_limits()
    failed = [name for name in names if not run_part(name, results, options)]
    write_page(results, page, PARTS | EXTRA_PARTS, WHOLE_JOBS)
    print(f"\nWrote {page}")
    return f"These parts failed, and keep any earlier result: {failed}" if failed else None


def _chosen(options: argparse.Namespace) -> list[str]:
    """The names of the parts to run."""
    if options.only:
        return options.only
    if options.render:
        return []
    if options.extras:
        return list(EXTRA_PARTS)
    return [*PARTS, *EXTRA_PARTS] if options.all else list(PARTS)


if __name__ == "__main__":
    sys.exit(main())
