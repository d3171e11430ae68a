"""Refusing at once a job that cannot fit in memory."""

from contextlib import suppress
from pathlib import Path

import psutil


def memory_limit() -> int:
    """In bytes: the machine's, or that of the container that this runs in."""
    limit = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit


def require_room(job: str, size: float, cure: str) -> None:
    if size > (limit := memory_limit()):
        raise ValueError(
            f"{job} would take about {size / 1e9:,.1f} GB of memory, and this machine has "
            f"{limit / 1e9:,.1f} GB. {cure}"
        )
