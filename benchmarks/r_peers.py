"""Running R packages that are already installed, as black boxes."""

import shutil
import subprocess
from pathlib import Path


def is_installed(package: str) -> bool:
    command = ["Rscript", "-e", f"loadNamespace('{package}')"]
    if shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode:
        return True
    print(f"{package} is not installed, and is left out.")
    return False


def run_script(name: str, *arguments: object) -> str:
    command = ["Rscript", str(Path(__file__).resolve().with_name(name)), *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
