"""`pmw.sample(model)` with no settings on real data: whether it converges, and how fast.

To compare with release 0.1.0, name a Python that has it in PYMC_MULTIWAY_RELEASE.
"""

import os
import sys
import time
from statistics import fmean
from typing import Any

import arviz as az
import numpy as np
import xarray as xr
from harness import in_fresh_process, judge, leave_out, print_setting, record, script_parser
from harness.real_cases import CASES

import pymc_multiway as pmw

SEEDS = (1, 2, 3)
LIMIT = 60
TENFOLD = ("karate", "southern_women", "grunfeld_last_year")
# These describe the partition of a table's rows, and not the table.
NUISANCES = ["alpha", "occupied_classes", "largest_class", "active_per_row"]


def smallest_ess(idata: Any) -> float:
    """Over the summary, or for a table of categories over the cells of its strongest pair."""
    table = pmw.summary(idata).drop(NUISANCES, errors="ignore")
    if not table.empty:
        return float(table[["ess_bulk", "ess_tail"]].min().min())
    pair = pmw.strongest_pairs(idata, 1).loc[0, ["first", "second"]]
    first, second = (pmw.class_probabilities(idata, [name]).values for name in pair)
    weights = idata["posterior"]["weights"].values
    cells = np.einsum("cdh,cdhi,cdhj->cdij", weights, first, second)
    draws = xr.Dataset({"cells": (("chain", "draw", "first", "second"), cells)})
    return min(float(az.ess(draws, method=x)["cells"].min()) for x in ("bulk", "tail"))


def fits(name: str, seeds: tuple[int, ...], options: dict[str, Any]) -> list[dict[str, Any]]:
    """The seconds, the smallest ESS and the reason for stopping of a fit for each seed."""
    # A short fit first fills the compilers' caches.
    pmw.sample(CASES[name](), 5, tune=5, chains=1, quiet=True)
    results = []
    for seed in seeds:
        model = CASES[name]()
        start = time.perf_counter()
        idata = pmw.sample(model, random_seed=seed, quiet=True, **options)
        seconds = time.perf_counter() - start
        ess = smallest_ess(idata)
        stopped = idata["posterior"].attrs.get("multiway_stopped")
        results.append({"seconds": seconds, "ess": ess, "stopped": stopped})
    return results


def rate(results: list[dict[str, Any]]) -> float:
    return fmean(x["ess"] for x in results) / fmean(x["seconds"] for x in results)


def main() -> bool:
    parser = script_parser(__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(CASES)}")
    options = parser.parse_args()
    print_setting()
    names = options.names or (["karate"] if options.quick else list(CASES))
    seeds = SEEDS[:1] if options.quick else SEEDS
    release = os.environ.get("PYMC_MULTIWAY_RELEASE")
    if not release:
        leave_out("release 0.1.0")
    verdicts = []
    finished = 0
    for name in names:
        # A fit that needs more than the limit has missed it, so it need not run to its end.
        now = fits(name, seeds, {"max_seconds": LIMIT})
        finished += sum(
            x["stopped"] in ("converged", "modes") and x["seconds"] < LIMIT for x in now
        )
        before = None
        if release:
            own_seeds = seeds if name in TENFOLD else seeds[:1]
            call = "speed.real_data.fits", name, own_seeds, {}
            before = rate(in_fresh_process(*call, env={"PYTHONPATH": ""}, python=release))
        record(
            "real_data",
            name=name,
            model=CASES[name].__doc__,
            seconds=[round(x["seconds"]) for x in now],
            stopped=[x["stopped"] for x in now],
            rate=rate(now),
            before=before,
        )
        if before and name in TENFOLD:
            what = f"{name}: ESS a second with no settings, over that of release 0.1.0"
            verdicts.append(judge(what, rate(now) / before, at_least=10))
    what = f"default fits of real data that converge, or report modes, within {LIMIT} seconds"
    return judge(what, finished, at_least=len(names) * len(seeds)) and all(verdicts)


if __name__ == "__main__":
    sys.exit(not main())
