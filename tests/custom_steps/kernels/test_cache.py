"""The cache of machine code follows the content of every kernel."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pymc_multiway.custom_steps import kernels

CALLER = """
from .callee import value
from .jit import kernel

@kernel
def call():
    return value()
"""
CALLEE = """
from .jit import kernel

@kernel
def value():
    return {}
"""
RUN = "from toy.caller import call; print(call(), sum(call.stats.cache_hits.values()))"


@pytest.fixture
def toy(tmp_path):
    """A package of two kernels, under the library's own decorators."""
    folder = tmp_path / "toy"
    folder.mkdir()
    for name in ("jit.py", "_compat.py"):
        shutil.copy(Path(kernels.__file__).with_name(name), folder)
    (folder / "__init__.py").touch()
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(1))
    return folder


def value_and_cache_hits(toy, **environment):
    inherited = {name: x for name, x in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", RUN]
    return subprocess.check_output(command, cwd=toy.parent, env=inherited | environment).split()


def test_a_changed_callee_is_compiled_again(toy):
    assert value_and_cache_hits(toy) == [b"1", b"0"]
    assert value_and_cache_hits(toy) == [b"1", b"1"]
    (toy / "callee.py").write_text(CALLEE.format(2))
    assert value_and_cache_hits(toy) == [b"2", b"0"]


def test_kernels_run_with_no_folder_to_write_to(toy):
    # A file in each folder's place stops even a user whom permissions do not.
    blocked = toy / "__pycache__"
    blocked.touch()
    assert value_and_cache_hits(toy, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == [b"1", b"0"]
