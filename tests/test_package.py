"""What the wheel holds, and which layer may import which."""

import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import pymc_multiway as pmw

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "distributions": {"distributions"},
    "datasets": {"datasets"},
    "models": {"models", "distributions"},
    "custom_steps": {"custom_steps", "distributions"},
}


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_layers(layer):
    used = {".".join(parts[1:2]) for parts in imports(layer) if parts[0] == "pymc_multiway"}
    assert layer in used
    assert used <= MAY_IMPORT[layer]


def test_kernels_know_nothing_of_pymc():
    for parts in imports("custom_steps/kernels"):
        assert parts[0] not in ("pymc", "pytensor")
        assert parts[0] != "pymc_multiway" or parts[2] == "kernels"


def test_every_public_name_loads():
    for module in (pmw, pmw.custom_steps, pmw.datasets, pmw.distributions, pmw.models):
        for name in module.__all__:
            assert getattr(module, name).__doc__, name


def test_the_wheel_holds_every_source_file_under_one_name(tmp_path):
    expected = set()
    for folder in [*MAY_IMPORT, "workflow"]:
        copy = shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
        package = Path("pymc_multiway", "" if folder == "workflow" else folder)
        files = [path.relative_to(copy) for path in copy.rglob("*") if path.is_file()]
        expected |= {(package / path).as_posix() for path in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    code = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
