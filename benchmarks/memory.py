"""Peak memory of a job, summed over its processes."""

import multiprocessing
import time
from collections.abc import Callable
from contextlib import suppress

import psutil


def peak_gigabytes(job: Callable[[], None]) -> float:
    """Runs the job in a new process. Pages that forked chains share count once, on Linux."""
    process = multiprocessing.get_context("spawn").Process(target=job)
    process.start()
    root, peak = psutil.Process(process.pid), 0
    while process.is_alive():
        with suppress(psutil.Error):
            usage = [member.memory_full_info() for member in [root, *root.children(recursive=True)]]
            peak = max(peak, sum(getattr(own, "pss", own.rss) for own in usage))
        time.sleep(0.05)
    if process.exitcode:
        raise RuntimeError("The job failed.")
    return peak / 1e9
