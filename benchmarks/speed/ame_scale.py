"""Large binary networks at rank 2: the cost of a sweep, memory, and the time to an ESS of 400."""

import argparse
import logging
import sys
import time
import timeit
from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr
from harness import MONITORED, jobs, judge, own_peak_gigabytes, print_setting, record, script_parser

import pymc_multiway as pmw

ENOUGH = 400
CHAINS = 2
FEW_SWEEPS = 4
DEFAULT_SWEEPS = 2000
ONE_CHAIN: dict[str, Any] = {"chains": 1, "random_seed": 1, "quiet": True}


def normals_seconds(nodes: int) -> float:
    """NumPy's time to draw a normal for each cell, at its best: with nothing to allocate."""
    rng = np.random.default_rng(1)
    cells = np.empty((nodes, nodes))
    times = timeit.repeat(lambda: rng.standard_normal(out=cells), number=1, repeat=50)
    return float(np.median(times))


def call_seconds(model: pm.Model, sweeps: int) -> float:
    """The time of a whole call of `pmw.sample`, of whose sweeps half are for tuning."""
    start = time.perf_counter()
    pmw.sample(model, sweeps // 2, tune=sweeps // 2, **ONE_CHAIN)
    return time.perf_counter() - start


def sweep_cost(options: argparse.Namespace) -> bool:
    """Time a call of the default length, less a call of a few sweeps, which only sets up."""
    results = []
    # The first call in a process also loads the kernels.
    call_seconds(jobs.binary_ame(jobs.simulated_network(30)), FEW_SWEEPS)
    for nodes in (250, 1000):
        sweeps = 2 * FEW_SWEEPS if options.quick else DEFAULT_SWEEPS
        model = jobs.binary_ame(jobs.simulated_network(nodes))
        before = normals_seconds(nodes)
        setup = call_seconds(model, FEW_SWEEPS)
        whole = call_seconds(model, sweeps)
        ours = (whole - setup) / (sweeps - FEW_SWEEPS)
        numpy = (before + normals_seconds(nodes)) / 2
        times = {"whole": whole, "setup": setup, "ours": 1e3 * ours, "numpy": 1e3 * numpy}
        record("sweeps", nodes=nodes, sweeps=sweeps, **times)
        what = f"`ame`, binary, {nodes:,} nodes: a sweep over NumPy's time for a normal a cell"
        results.append(judge(what, ours / numpy, under=6))
    return all(results)


def memory(options: argparse.Namespace) -> bool:
    nodes = 300 if options.quick else 5000
    sweeps = 6
    model = jobs.binary_ame(jobs.simulated_network(nodes))
    built = own_peak_gigabytes()
    start = time.perf_counter()
    idata = pmw.sample(model, sweeps // 2, tune=sweeps // 2, **ONE_CHAIN)
    sampling = idata["posterior"].attrs["sampling_time"]
    rest = time.perf_counter() - start - sampling
    peak = own_peak_gigabytes()
    record("memory", nodes=nodes, sweeps=sweeps, built=built, sweep=sampling / sweeps, rest=rest)
    return judge(f"`ame`, binary, {nodes:,} nodes: peak memory, GB", peak, under=6)


class UntilEnough:
    """A callback that stops the chains when the smallest ESS is enough, or the time is up."""

    def __init__(self, tune: int, cap: float) -> None:
        self.tune = tune
        self.cap = cap
        self.start = time.perf_counter()
        self.traces: dict[int, Any] = {}
        self.draws = 0
        self.ess = 0.0
        self.seconds = 0.0

    def __call__(self, trace: Any, draw: Any) -> None:
        self.traces[draw.chain] = trace
        self.seconds = time.perf_counter() - self.start
        draws = min(map(len, self.traces.values())) - self.tune
        is_late = self.seconds > self.cap
        # An ESS is costly, so it is found again only when the chains have grown by 5%.
        next_check = 10 if is_late else max(1.05 * self.draws, 100)
        if draws >= next_check:
            self.draws = draws
            self.ess = min(self._ess(name, draws) for name in MONITORED)
            if is_late or self.ess >= ENOUGH:
                raise KeyboardInterrupt

    def _ess(self, name: str, draws: int) -> float:
        kept = [trace.get_values(name, burn=self.tune)[:draws] for trace in self.traces.values()]
        values = ("chain", "draw", "entry"), np.reshape(kept, (CHAINS, draws, -1))
        return float(az.ess(xr.Dataset({name: values}))[name].min())


def time_to_enough(options: argparse.Namespace) -> bool:
    nodes, tune, cap = (100, 20, 10) if options.quick else (1000, 300, options.cap)
    model = jobs.binary_ame(jobs.simulated_network(nodes))
    # Load the sampler before the clock starts.
    sample = pmw.sample
    run = UntilEnough(tune, cap)
    settings = ONE_CHAIN | {"chains": CHAINS, "cores": CHAINS, "var_names": MONITORED}
    sample(model, 200_000, tune=tune, callback=run, **settings)
    # `sample` swallows an interrupt. If the callback had no reason to stop, the user did.
    if not run.ess or (run.ess < ENOUGH and run.seconds <= cap):
        raise KeyboardInterrupt
    record("enough", nodes=nodes, tune=tune, draws=run.draws, seconds=run.seconds, cap=cap)
    what = f"`ame`, binary, {nodes:,} nodes: smallest ESS after {run.seconds:.0f} s"
    return judge(what, run.ess, at_least=ENOUGH)


def main() -> bool:
    measures = {"sweep": sweep_cost, "memory": memory, "ess": time_to_enough}
    parser = script_parser(__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--cap", type=float, default=150, help="seconds after which `ess` gives up")
    options = parser.parse_args()
    print_setting()
    logging.getLogger("pymc_multiway").setLevel(logging.ERROR)
    return measures[options.measure](options)


if __name__ == "__main__":
    sys.exit(not main())
