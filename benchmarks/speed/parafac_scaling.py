"""Time a sweep, and peak memory, as the rows or the variables of a table grow tenfold.

Four levels, and two chains of 500 draws.
"""

import sys
from functools import partial

from harness import judge, peak_gigabytes, print_setting

import pymc_multiway as pmw

# The seconds a draw of each fit so far, by its rows and variables.
seconds: dict[tuple[int, int], float] = {}


def fit(rows: int, variables: int) -> None:
    frame = pmw.datasets.simulate_contingency("classes", rows, variables, random_seed=1)[0]
    model = pmw.models.sparse_parafac(frame)
    idata = pmw.sample(model, 500, tune=100, chains=2, cores=2, random_seed=1, quiet=True)
    seconds[rows, variables] = idata["posterior"].attrs["sampling_time"] / 600
    best = pmw.strongest_pairs(idata, 6)
    print(f"{rows} x {variables}: {seconds[rows, variables] * 1e3:.1f} ms a draw", end="; ")
    print("the strongest pairs join", *sorted({*best["first"], *best["second"]}))


def main() -> bool:
    print_setting()
    results = []
    for small, large in [((1000, 1000), (10_000, 1000)), ((200, 1000), (200, 10_000))]:
        fit(*small)
        results.append(judge("Peak memory, GB", peak_gigabytes(partial(fit, *large)), under=2))
        results.append(
            judge("Time at ten times the size", seconds[large] / seconds[small], under=12)
        )
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
