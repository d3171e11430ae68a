"""How many processes run the chains, and what they inherit from this one."""

import gc
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

from ...machine import capped_workers, core_count
from .. import _compat
from ._jobs import is_in_job

# A collection takes a good part of a second, so it waits until this much memory may be gained.
_BYTES_WORTH_COLLECTING = 100_000_000
_bytes_after_collecting = 0


def chains_and_cores(options: dict[str, Any]) -> dict[str, int]:
    """The chains that pm.sample would run, on no more cores than this process may use.

    The number of chains ignores those limits, so that a seed gives the same fit within any of them.
    """
    if is_in_job():
        options = options | {"cores": 1}
    cores = options.get("cores") or min(_compat.default_cores(), core_count())
    chains = options.get("chains") or _compat.default_chains(options)
    return {"chains": chains, "cores": capped_workers(cores)}


@contextmanager
def lean_chains(single_threaded: bool) -> Iterator[None]:
    """Keep forked chains from starting BLAS threads and from copying the parent's memory.

    The number of threads would change the draws, and a chain's garbage collector would touch every
    page of the objects that it inherits.
    """
    with ExitStack() as stack:
        # Unfreezing is all or nothing, so a caller's own freeze has to serve as it is.
        if not _is_frozen():
            _collect_if_grown()
            gc.freeze()
            stack.callback(gc.unfreeze)
        stack.enter_context(threadpool_limits(1 if single_threaded else None))
        yield


def _collect_if_grown() -> None:
    """Free the fits that are no longer used, whose groups refer to each other.

    Each freeze restarts the count that triggers a full collection, so a loop of fits has none.
    """
    global _bytes_after_collecting
    process = psutil.Process()
    in_use = process.memory_info().rss
    _bytes_after_collecting = min(_bytes_after_collecting, in_use)
    if in_use > _bytes_after_collecting + _BYTES_WORTH_COLLECTING:
        gc.collect()
        _bytes_after_collecting = process.memory_info().rss


def _is_frozen() -> bool:
    """Whether someone has called `gc.freeze`, which hides all older objects from the collector."""
    # The count alone does not tell, since Python 3.12 freezes some objects of its own.
    return gc.get_freeze_count() > 0 and not any(x is sys.modules for x in gc.get_objects())
