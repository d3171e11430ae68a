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
_BENCHMARKS = Path(__file__).resolve().parents[1]


def in_fresh_process(
    function: str,
    *arguments: Any,
    env: Mapping[str, str] | None = None,
    python: str = sys.executable,
) -> Any:
    """Call "module.function" in a new interpreter, with `env` added to the environment.

    A worker that multiprocessing had spawned would spawn its chains too, where a user's are forked.
    """
    environment = {**os.environ, **(env or {})}
    paths = [str(_BENCHMARKS), environment.get("PYTHONPATH")]
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickle.dumps(arguments))
        # -P keeps the working folder off the path.
        command = [python, "-P", "-m", __name__, function, str(exchange)]
        subprocess.run(command, env=environment, check=True)
        return pickle.loads(exchange.read_bytes())


def side_by_side(function: Callable[[Any], _Result], items: Iterable[Any]) -> list[_Result]:
    """Map a function over the items, two at a time. It should wait on a one-thread process."""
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
    """Read the arguments from the file, call the function, and write its result in their place."""
    module, name = function.rsplit(".", 1)
    arguments = pickle.loads(exchange.read_bytes())
    result = getattr(import_module(module), name)(*arguments)
    exchange.write_bytes(pickle.dumps(result))


if __name__ == "__main__":
    _serve(sys.argv[1], Path(sys.argv[2]))
