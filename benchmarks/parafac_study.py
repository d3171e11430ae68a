"""Power, type I error and null pairs' Cramer's V on the design of Zhou et al. (2015), 5.1."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from common import print_setting

import pymc_multiway as pmw


def one_table(seed: int) -> dict[str, float]:
    frame, truth = pmw.datasets.simulate_contingency(random_seed=seed)
    model = pmw.models.sparse_parafac(frame)
    idata = pmw.sample(model, 1000, tune=200, thin=10, chains=1, random_seed=seed, quiet=True)
    dependent, others = (
        pmw.loglinear(idata, [f"y{j}" for j in own]) for own in [(2, 4, 12, 14), (20, 30, 40, 50)]
    )
    is_null = truth.values == 0
    return dict((dependent["lower"] > 0) | (dependent["upper"] < 0)) | {
        "any term of y20, y30, y40, y50": ((others["lower"] > 0) | (others["upper"] < 0)).mean(),
        "null V": pmw.cramers_v(idata).values[is_null].mean(),
        "null V, empirical": np.nanmean(np.abs(frame.corr().to_numpy()[is_null])),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=100)
    print_setting()
    with ProcessPoolExecutor() as pool:
        results = pd.DataFrame(pool.map(one_table, range(parser.parse_args().tables)), dtype=float)
    print("The share of tables in which each 95% interval leaves out zero")
    print(results.agg(["mean", "sem"]).T.round(4).to_string())


if __name__ == "__main__":
    main()
