"""Seconds from calling `pmw.sample` to the first draw in a fresh process, cold and then warm."""

import sys
import tempfile
import time

from harness import (
    empty_caches,
    in_fresh_process,
    jobs,
    judge,
    print_setting,
    record,
    script_parser,
    side_by_side,
)
from pymc.backends import NDArray

import pymc_multiway as pmw


def seconds_to_first_draw(name: str) -> float:
    """Time `pmw.sample` with its default arguments.

    The trace is patched to stop it, since a callback would change the trace, and so what is timed.
    """
    model = jobs.MODELS[name](1).build()
    times = []
    record_draw = NDArray.record

    def stop_at_first(*arguments: object, **options: object) -> None:
        record_draw(*arguments, **options)
        times.append(time.perf_counter())
        sys.exit()

    NDArray.record = stop_at_first
    start = time.perf_counter()
    try:
        pmw.sample(model, quiet=True)
    except SystemExit:
        return times[0] - start
    raise RuntimeError("No draw was recorded.")


def main() -> bool:
    parser = script_parser(__doc__)
    parser.add_argument("--models", nargs="+", choices=jobs.MODELS)
    options = parser.parse_args()
    names = options.models or (["array_normal"] if options.quick else list(jobs.MODELS))
    print_setting()
    with tempfile.TemporaryDirectory() as folder:

        def measure(name: str) -> float:
            caches = empty_caches(f"{folder}/{name}")
            return in_fresh_process("speed.first_draw.seconds_to_first_draw", name, env=caches)

        cold = side_by_side(measure, names)
        warm = list(map(measure, names))
    for name, cold_seconds, warm_seconds in zip(names, cold, warm, strict=True):
        size = jobs.MODELS[name](1).size
        record("starts", model=name, size=size, cold=cold_seconds, warm=warm_seconds)
    slowest = names[warm.index(max(warm))]
    return judge(f"Slowest warm start (`{slowest}`), seconds", max(warm), under=5)


if __name__ == "__main__":
    sys.exit(not main())
