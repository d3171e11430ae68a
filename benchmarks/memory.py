"""Peak memory of a job, summed over its processes."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress

import psutil


def peak_gigabytes(job: Callable[[], object]) -> float:
    """Of this process and its children while the job runs. On Linux, shared pages count once."""
    root = psutil.Process()
    done = threading.Event()
    peaks = [0]

    def watch() -> None:
        # Reading a process's pages stalls it, so look only four times a second.
        while not done.wait(0.25):
            with suppress(psutil.Error):
                usage = [own.memory_full_info() for own in [root, *root.children(recursive=True)]]
                peaks.append(sum(getattr(own, "pss", own.rss) for own in usage))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        job()
    finally:
        done.set()
        watcher.join()
    return max(peaks) / 1e9


def own_peak_gigabytes() -> float:
    """The most that this process has ever held. Unlike sampling, it misses no short peak."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e9
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
