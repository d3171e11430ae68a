"""Wall time of `multiway demo`, with empty compiler caches and then with warm ones."""

import os
import subprocess
import sys
import tempfile
import time

from harness import empty_caches, judge, print_setting


def main() -> bool:
    print_setting()
    program = "from pymc_multiway.workflow.cli import app; app()"
    command = [sys.executable, "-c", program, "demo"]
    results = []
    with tempfile.TemporaryDirectory() as folder:
        caches = empty_caches(folder)
        for what, limit in [("First use, seconds", 90), ("Second use, seconds", 30)]:
            start = time.perf_counter()
            subprocess.run(
                command, cwd=folder, env=os.environ | caches, check=True, stdout=subprocess.DEVNULL
            )
            results.append(judge(what, time.perf_counter() - start, under=limit))
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
