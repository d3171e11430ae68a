"""Calling a function of the benchmarks in a new interpreter."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def in_fresh_process(function: str, *arguments: Any, env: Mapping[str, str] | None = None) -> Any:
    """The result of "module.function", with `env` added to the environment.

    A worker that multiprocessing had spawned would spawn its chains too, where a user's are forked.
    """
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickle.dumps(arguments))
        command = [sys.executable, __file__, function, str(exchange)]
        subprocess.run(command, env={**os.environ, **(env or {})}, check=True)
        return pickle.loads(exchange.read_bytes())


def side_by_side(function: Callable[[Any], _Result], items: Iterable[Any]) -> list[_Result]:
    """Two at a time, for a function that waits for a single-threaded process."""
    with ThreadPoolExecutor(min(2, os.cpu_count() or 1)) as pool:
        return list(pool.map(function, items))


def empty_caches(folder: str | Path) -> dict[str, str]:
    """The environment that keeps the compilers' caches in a new folder."""
    return {
        "NUMBA_CACHE_DIR": f"{folder}/numba",
        "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor",
        "MPLCONFIGDIR": f"{folder}/matplotlib",
    }


def _serve(function: str, exchange: Path) -> None:
    module, name = function.split(".")
    result = getattr(import_module(module), name)(*pickle.loads(exchange.read_bytes()))
    exchange.write_bytes(pickle.dumps(result))


if __name__ == "__main__":
    _serve(sys.argv[1], Path(sys.argv[2]))
