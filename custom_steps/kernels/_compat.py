"""The kernels' cache, which is the one use of Numba's private interface."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache


def _digest_of_kernels() -> str:
    folder = Path(__file__).parent
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py")):
        digest.update(path.relative_to(folder).as_posix().encode())
        digest.update(path.read_bytes())
    return digest.hexdigest()


_DIGEST = _digest_of_kernels()


class _KernelCache(FunctionCache):
    """Machine code that is valid only for today's content of all the kernels.

    Numba stamps a function with its own file alone, although the code of its callees is compiled
    into it, and pip leaves the cache behind on an upgrade.
    """

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # Read first, so that a Numba without this attribute gets no cache, and not a stale one.
        self._cache_file._source_stamp  # noqa: B018
        self._cache_file._source_stamp = _DIGEST

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full disk costs only the next run's compiling.
        with suppress(OSError):
            super().save_overload(signature, compiled)


def add_cache(dispatcher: Any) -> None:
    """Keep a kernel's machine code on disk, if there is a folder that can be written."""
    with suppress(RuntimeError, AttributeError):
        dispatcher._cache = _KernelCache(dispatcher.py_func)
