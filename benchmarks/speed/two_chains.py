"""Two chains on two cores beside one chain, with no thread limit in the environment."""

# ruff: noqa: E402
from harness import lift_thread_limits

# The limits must be lifted before NumPy is imported.
lift_thread_limits()

import sys
from itertools import product
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import xarray as xr
from harness import MONITORED, jobs, judge, print_setting, record, script_parser
from threadpoolctl import threadpool_info

import pymc_multiway as pmw

# A shared machine's speed drifts within seconds, so one chain and two take turns.
ROUNDS = 4


class ThreadProbe(pm.step_methods.BlockedStep):
    """A step that changes nothing, and reports the most BLAS threads that its process may use."""

    stats_dtypes: ClassVar[list[dict[str, type]]] = [{"threads": int}]
    vars: ClassVar[list[Any]] = []

    def __new__(cls) -> "ThreadProbe":
        return object.__new__(cls)

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, Any]]:
        return (), {}

    def step(self, point: Any) -> tuple[Any, list[dict[str, int]]]:
        return point, [{"threads": blas_threads()}]


def blas_threads() -> int:
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


def fit(model: pm.Model, chains: int, draws: int, **options: Any) -> xr.DataTree:
    return pmw.sample(model, draws, chains=chains, cores=chains, quiet=True, **options)


def two_over_one(name: str, model: pm.Model, draws: int, thin: int) -> tuple[bool, int]:
    """Return whether two chains meet the target, and the number of BLAS threads in a chain."""
    tune = draws // 10
    # Each list holds the total for one chain, and that for two.
    seconds = [0.0, 0.0]
    summed_ess = [0, 0]
    for seed, chains in product(range(ROUNDS), (1, 2)):
        idata = fit(model, chains, draws, tune=tune, thin=thin, random_seed=seed)
        seconds[chains - 1] += idata["posterior"].attrs["sampling_time"]
        summed_ess[chains - 1] += pmw.summary(idata, MONITORED)["ess_bulk"]
    ess = [float(np.min(total)) for total in summed_ess]
    probed = fit(model, 2, 2, tune=0, step=ThreadProbe())
    threads = int(probed["sample_stats"]["threads"].max())
    speed = 2 * seconds[0] / seconds[1]
    job = f"`ame`, binary, {name}"
    record(
        "cores",
        job=job,
        sweeps=ROUNDS * (draws + tune) * thin,
        seconds=seconds,
        ess=ess,
        threads=threads,
    )
    what = f"{job}: ESS a second, two chains over one"
    caveat = f"{speed:.2f} in sweeps a second"
    is_met = judge(what, speed * ess[1] / (2 * ess[0]), at_least=1.7, caveat=caveat)
    return is_met, threads


def main() -> bool:
    quick = script_parser(__doc__).parse_args().quick
    print_setting()
    lazega = jobs.binary_ame(jobs.lazega())
    larger = jobs.binary_ame(jobs.simulated_network(200))
    cases = [
        ("Lazega", lazega, 4000, 1),
        ("Lazega, `thin=5`", lazega, 800, 5),
        ("200 nodes", larger, 1200, 1),
    ]
    results = [
        two_over_one(name, model, 50 if quick else draws, thin)
        for name, model, draws, thin in cases
    ]
    record("threads", outside=blas_threads())
    met, threads = zip(*results, strict=True)
    return judge("BLAS threads in each of two chains", max(threads), under=2) and all(met)


if __name__ == "__main__":
    sys.exit(not main())
