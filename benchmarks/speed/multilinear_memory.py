"""Peak memory of a 200 x 200 x 50 fit at rank 5, with two chains of 1,000 draws.

With --listed, of a fit with no settings at rank 10 to a million cells of 5,000 x 2,000 x 50, from
the long frame to the predictions of 10,000 other cells.
"""

import argparse
import math
import sys
import time

import numpy as np
import pandas as pd
from harness import judge, own_peak_gigabytes, peak_gigabytes, print_setting, record

import pymc_multiway as pmw


def fit() -> None:
    print_setting()
    rng = np.random.default_rng(1)
    factors = [rng.standard_normal((size, 5)) for size in (200, 200, 50)]
    Theta = np.einsum("ir,jr,kr->ijk", *factors)
    model = pmw.models.multilinear(Theta + rng.standard_normal(Theta.shape), 5)
    idata = pmw.sample(model, 1000, tune=200, chains=2, cores=2, random_seed=1, quiet=True)
    print(pmw.summary(idata).round(3).to_string())
    print(f"Mean squared error {float(((pmw.fitted(idata) - Theta) ** 2).mean()):.4f}")
    print(f"Sampling took {idata['posterior'].attrs['sampling_time']:.0f} s")


def fit_listed() -> bool:
    print_setting()
    rng = np.random.default_rng(1)
    sizes = {"user": 5000, "item": 2000, "week": 50}
    shape = tuple(sizes.values())
    levels = np.unravel_index(rng.choice(math.prod(shape), 1_010_000, replace=False), shape)
    frame = pd.DataFrame(dict(zip(sizes, levels, strict=True)))
    frame["y"] = rng.standard_normal(len(frame))
    for _ in range(10):
        frame["y"] += math.prod(rng.standard_normal(sizes[dim])[frame[dim]] for dim in sizes)
    held = frame[1_000_000:]

    began = time.perf_counter()
    model = pmw.models.multilinear(frame[:1_000_000], 10, value="y")
    idata = pmw.sample(model, random_seed=1, quiet=True)
    predicted = pmw.predict_cells(idata, held).reset_index()
    truth = held["y"].to_numpy()
    error = float(((predicted["mean"] - truth) ** 2).mean())
    covered = float(((predicted["lower"] < truth) & (truth < predicted["upper"])).mean())
    record(
        "listed",
        seconds=time.perf_counter() - began,
        error=error,
        covered=covered,
        ended=idata["posterior"].attrs["multiway_stopped"],
    )
    # A component that the search has missed adds about 0.6.
    return judge("Held-out squared error over the noise's variance", error, under=1.2)


def listed_meets_its_targets() -> bool:
    is_accurate: list[bool] = []
    watched = peak_gigabytes(lambda: is_accurate.append(fit_listed()))
    # The watcher sees other processes too, and this one's own record misses no brief peak.
    is_small = judge("Peak memory, GB", max(watched, own_peak_gigabytes()), under=2)
    return is_small and all(is_accurate)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--listed", action="store_true", help="fit the million listed cells")
    if parser.parse_args().listed:
        sys.exit(not listed_meets_its_targets())
    sys.exit(not judge("Peak memory, GB", peak_gigabytes(fit), under=1))
