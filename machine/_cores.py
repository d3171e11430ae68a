"""How many processes can work side by side."""

import math
import os
import sys
from collections.abc import Iterator

import psutil

from ._control_groups import group_folders, words_in

# Windows cannot wait for more processes than this at once.
_MOST_ON_WINDOWS = 61


def core_count() -> int:
    """The cores that this process may use, given its affinity and any quota."""
    return capped_workers(min([os.cpu_count() or 1, *_affinity(), *_quotas()]))


def capped_workers(count: int) -> int:
    """`count`, or the most worker processes that this system allows if that is fewer."""
    return min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count


def _affinity() -> Iterator[int]:
    """The number of cores to which this process is bound. macOS has no such binding."""
    if hasattr(os, "sched_getaffinity"):
        yield len(os.sched_getaffinity(0))
    elif hasattr(psutil.Process, "cpu_affinity"):
        yield len(psutil.Process().cpu_affinity())


def _quotas() -> Iterator[int]:
    """Each control group's share of processor time, rounded up to whole cores."""
    for folder in group_folders("cpu"):
        version_1 = words_in(folder / "cpu.cfs_quota_us") + words_in(folder / "cpu.cfs_period_us")
        words = words_in(folder / "cpu.max") or version_1
        # With no quota, the first word is "max" or -1.
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            quota, period = map(int, words)
            yield math.ceil(quota / period)
