"""Rerun the benchmarks, and rewrite docs/performance.md from their stored results.

Each part runs in a fresh process, and its result is stored in benchmarks/results when it ends.
"""

import argparse
import json
import os
import platform
import re
import runpy
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import common
import psutil
from performance_page import WHOLE_JOBS, write_page
from processes import in_fresh_process

HERE = Path(__file__).resolve().parent
# A script with its arguments, by the name of the part. The targets are listed in this order.
PARTS = {
    "lazega": "ame_speed.py",
    "nodes_200": "ame_speed.py --nodes 200",
    "nodes_500": "ame_speed.py --nodes 500",
    "sweep_cost": "ame_scale.py sweep",
    "nodes_5000": "ame_scale.py memory",
    "nodes_1000": "ame_scale.py ess",
    "two_chains": "two_chains.py",
    "families": "ame_families_speed.py",
    "tensr": "array_normal_speed.py",
    "numpy_gibbs": "parafac_speed.py",
    "nuts": "nuts_speed.py",
    "first_draw": "first_draw.py",
    "scaling": "scaling.py",
}
EXTRA_PARTS = {
    "anova_steps": "anova_speed.py --no-peer",
    "anova_crossover": "anova_crossover.py",
    **{name: f"{name}.py" for name in WHOLE_JOBS},
}


def run_script(script: str, *arguments: str) -> dict[str, list[dict[str, Any]]]:
    """What the script finds. It exits with True if it misses a target, which is a result too."""
    sys.argv = [script, *arguments]
    try:
        runpy.run_path(str(HERE / script), run_name="__main__")
    except SystemExit as stop:
        if stop.code not in (None, 0, 1):
            raise
    return common.findings


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    memory = psutil.virtual_memory().total / 1e9
    return f"{os.cpu_count()} cores of {processor}, {memory:.0f} GB, {platform.system()}"


def software() -> str:
    names = "pymc-multiway", "PyMC", "PyTensor", "Numba", "NumPy", "ArviZ"
    versions = {"Python": platform.python_version()} | {name: version(name) for name in names}
    return ", ".join(map(" ".join, versions.items()))


def run_part(name: str, folder: Path, options: argparse.Namespace) -> bool:
    """Store a part's result, unless it fails; then any earlier one stays."""
    command = (PARTS | EXTRA_PARTS)[name].split() + ["--quick"] * options.quick
    if name == "nodes_1000" and options.cap is not None:
        command += ["--cap", str(options.cap)]
    print(f"\n== {name}: {' '.join(command)}", flush=True)
    start = time.perf_counter()
    try:
        tables = in_fresh_process("performance.run_script", *command)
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
    (partial := folder / f"{name}.partial").write_text(json.dumps(rounded, indent=1) + "\n")
    partial.replace(folder / f"{name}.json")
    print(f"== {name} took {result['seconds']} s", flush=True)
    return True


def main(arguments: list[str] | None = None) -> str | None:
    parser = common.script_parser(__doc__)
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
    for limit in common.THREAD_LIMITS:
        os.environ.pop(limit, None)
    failed = [name for name in names if not run_part(name, results, options)]
    write_page(results, page, PARTS | EXTRA_PARTS)
    print(f"\nWrote {page}")
    return f"These parts failed, and keep any earlier result: {failed}" if failed else None


def _chosen(options: argparse.Namespace) -> list[str]:
    if options.only or options.render:
        return options.only or []
    return list(PARTS) * (not options.extras) + list(EXTRA_PARTS) * (options.all or options.extras)


if __name__ == "__main__":
    sys.exit(main())
