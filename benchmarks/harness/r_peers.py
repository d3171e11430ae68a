"""Running R packages that are already installed, as black boxes."""

import os
import shutil
import subprocess
from pathlib import Path

from .recording import leave_out, record
from .setting import ONE_THREAD


def is_installed(package: str) -> bool:
    """Whether R can load the package. Its version, or else its absence, is recorded."""
    code = f"cat(getNamespaceVersion(loadNamespace('{package}')), format(getRversion()))"
    if shutil.which("Rscript"):
        answer = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True)
        if not answer.returncode:
            for name, version in zip((package, "R"), answer.stdout.split()[-2:], strict=True):
                record("versions", package=name, version=version)
            return True
    leave_out(package)
    return False


def run_script(name: str, *arguments: object) -> str:
    """Run an R script of this folder on one thread, and return what it prints."""
    command = ["Rscript", str(Path(__file__).resolve().with_name(name)), *map(str, arguments)]
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, text=True, env=os.environ | ONE_THREAD
    ).stdout
