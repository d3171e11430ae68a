"""What the wheel holds, and how its folders are entered. import-linter checks the layers."""

import ast
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pymc_multiway as pmw

ROOT = Path(__file__).parents[1]
LAYERS = ["custom_steps", "datasets", "distributions", "machine", "models", "workflow"]
SOURCES = [path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
PUBLIC_MODULES = {Path("models/parts.py"), Path("models/inputs/dims.py")}


def imported_files(source):
    """The library's own files from which this one takes names."""
    package = ".".join(["pymc_multiway", *source.parent.parts])
    for node in ast.walk(ast.parse((ROOT / source).read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            root, *parts = resolve_name("." * node.level + (node.module or ""), package).split(".")
            if root == "pymc_multiway" and parts and not ROOT.joinpath(*parts).is_dir():
                yield Path(*parts).with_suffix(".py")


def test_a_folder_is_entered_through_its_init():
    pairs = [(source, target) for source in SOURCES for target in imported_files(source)]
    assert len(pairs) > 100
    intrusions = [
        f"{source} imports {target}"
        for source, target in pairs
        if target.parent not in source.parents and target not in PUBLIC_MODULES
    ]
    assert not intrusions


def test_no_folder_is_a_heap():
    sizes = Counter(path.parent for path in SOURCES)
    # Users' copies of the models import these paths, so they stay.
    del sizes[Path("models/inputs")]
    assert max(sizes.values()) <= 20, sizes.most_common(1)


def test_every_public_name_loads():
    for module in (pmw, pmw.custom_steps, pmw.datasets, pmw.distributions, pmw.models):
        for name in module.__all__:
            assert getattr(module, name).__doc__, name


def test_the_report_is_a_function_even_after_its_folder_is_imported(monkeypatch):
    monkeypatch.setattr(pmw.workflow, "report", import_module("pymc_multiway.workflow.report"))
    assert callable(pmw.report)


def test_the_wheel_holds_every_source_file_under_one_name(tmp_path):
    expected = set()
    for folder in [*LAYERS, "root_package"]:
        copy = shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
        package = Path("pymc_multiway", folder if folder in LAYERS else "")
        files = [path.relative_to(copy) for path in copy.rglob("*") if path.is_file()]
        expected |= {(package / path).as_posix() for path in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    code = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
