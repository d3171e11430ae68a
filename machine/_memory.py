"""Refusing at once a job that cannot fit in memory."""

import sys
from collections.abc import Iterator

import psutil

from ._control_groups import group_folders, words_in


def has_room(size: float) -> bool:
    """Whether `size` bytes are within every limit on this process's memory."""
    return size <= min(_limits())[0]


def require_room(job: str, size: float, cure: str) -> None:
    """Refuse a `job` of `size` bytes that exceeds the memory, with `cure` as the advice."""
    limit, source = min(_limits())
    if size > limit:
        raise ValueError(
            f"{job} would take about {size / 1e9:,.1f} GB of memory, and {source} "
            f"{limit / 1e9:,.1f} GB. {cure}"
        )


def _limits() -> Iterator[tuple[int, str]]:
    """Each limit in bytes, with the words that tell a user where it comes from."""
    yield psutil.virtual_memory().total, "this machine has"
    for folder in group_folders("memory"):
        for word in words_in(folder / "memory.max") + words_in(folder / "memory.limit_in_bytes"):
            # With no limit, the word is "max" or a huge number.
            if word.isdigit():
                yield int(word), "this job or container is limited to"
    yield from _ulimits()


def _ulimits() -> Iterator[tuple[int, str]]:
    """What the shell's limits leave. They count address space, of which libraries take much."""
    if sys.platform == "win32":
        return
    import resource

    for flag, kind, usage in [
        ("-v", resource.RLIMIT_AS, "vms"),
        ("-d", resource.RLIMIT_DATA, "data"),
    ]:
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            used = getattr(psutil.Process().memory_info(), usage, 0)
            yield max(limit - used, 0), f"`ulimit {flag}` leaves"
