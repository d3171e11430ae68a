"""Refusing at once a job that cannot fit in memory."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

# What a fit needs for each cell, beside the draws.
_BYTES_FOR_A_CELL = 200


def _memory_limit() -> int:
    """The memory of the machine, or of the container that this runs in, in bytes."""
    limit = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit


def require_room(job: str, size: float, cure: str) -> None:
    """Refuse a `job` of `size` bytes that exceeds the memory, with `cure` as the advice."""
    limit = _memory_limit()
    if size > limit:
        raise ValueError(
            f"{job} would take about {size / 1e9:,.1f} GB of memory, and this machine has "
            f"{limit / 1e9:,.1f} GB. {cure}"
        )


def require_room_for_cells(what: str, shape: Sequence[int], cure: str) -> None:
    """Refuse an array of this shape if a fit to it would exceed the memory."""
    job = f"{what} of {' x '.join(map(str, shape))} cells"
    require_room(job, _BYTES_FOR_A_CELL * math.prod(shape), cure)
