"""Checks that editors follow the code. Run it with the Python of a development install."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import jedi

CHECKOUT = Path(__file__).resolve().parents[1]
PYRIGHT = [sys.executable, "-m", "pyright", "--pythonpath", sys.executable]
# A name as a user types it, and the file that defines it.
DEFINITIONS = {
    "pmw.sample": "workflow/sampling/_sample.py",
    "pmw.report": "workflow/report/_report.py",
    "pmw.models.ame": "models/ame.py",
    "pmw.datasets.read_edges": "datasets/readers/network/_readers.py",
    "pmw.distributions.Family": "distributions/families/_family.py",
    "pmw.custom_steps.CheckedStep": "custom_steps/core/_checked_step.py",
}
IMPORT = "import pymc_multiway as pmw\n"


def check_pyright() -> None:
    # Inferring the types of PyMC and SciPy would take minutes, and resolves no import.
    quick = {"extends": "pyproject.toml", "useLibraryCodeForTypes": False}
    settings = CHECKOUT / ".pyright-quick.json"
    settings.write_text(json.dumps(quick))
    try:
        subprocess.run([*PYRIGHT, "--skipunannotated", "--project", settings], check=True)
    finally:
        settings.unlink()
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"print({name})\n" for name in [*DEFINITIONS, "pmw.smaple"]]
        Path(folder, "script.py").write_text(IMPORT + "".join(lines))
        output = subprocess.run(PYRIGHT, cwd=folder, capture_output=True, text=True).stdout
    if "smaple" not in output or "1 error," not in output:
        sys.exit(f"Pyright should flag pmw.smaple and nothing else:\n{output}")


def check_jedi() -> None:
    environment = jedi.InterpreterEnvironment()
    for name, expected in DEFINITIONS.items():
        script = jedi.Script(IMPORT + name, environment=environment)
        found = [x.module_path.resolve() for x in script.goto(follow_imports=True)]
        if CHECKOUT / expected not in found:
            sys.exit(f"Jedi takes {name} to {found}, not to {expected}.")


if __name__ == "__main__":
    check_pyright()
    check_jedi()
