"""Peak memory of a job, summed over its processes."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress

import psutil


def peak_gigabytes(job: Callable[[], object]) -> float:
    """Run the job, and return the peak memory of this process and its children together.

    On Linux, shared pages count once.
    """
    root = psutil.Process()
    done = threading.Event()
    peaks = [0]

    def watch() -> None:
        # Reading a process's pages stalls it, so look only four times a second.
        while not done.wait(0.25):
            with suppress(psutil.Error):
                processes = [root, *root.children(recursive=True)]
                usages = [process.memory_full_info() for process in processes]
                peaks.append(sum(getattr(usage, "pss", usage.rss) for usage in usages))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        job()
    finally:
        done.set()
        watcher.join()
    return max(peaks) / 1e9


def own_peak_gigabytes() -> float:
    """The most memory that this process has ever held, even for a moment."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e9
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
