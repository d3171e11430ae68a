"""Error, coverage and interval width in the studies of Volfovsky and Hoff (2014), section 3."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import pandas as pd
from common import print_setting

import pymc_multiway as pmw

STUDIES = ["consistent", "inconsistent", "independent", "additive"]


def one_table(job: tuple[str, int, int]) -> dict[str, object]:
    study, rows, seed = job
    frame, means = pmw.datasets.simulate_anova(study, rows, random_seed=seed)
    truth, least_squares = means.values.ravel(), pmw.least_squares_anova(frame, "y", [*"abc"])
    result = {
        "study": study,
        "rows": rows,
        "error ls": ((least_squares.values.ravel() - truth) ** 2).mean(),
    }
    for prior in ("array", "standard"):
        model = pmw.models.array_anova(frame, "y", [*"abc"], prior)
        cells = pmw.cell_means(
            pmw.sample(model, 600, tune=200, chains=1, random_seed=seed, quiet=True)
        )
        result[f"error {prior}"] = ((cells["mean"] - truth) ** 2).mean()
        result[f"coverage {prior}"] = ((cells["lower"] < truth) & (truth < cells["upper"])).mean()
        result[f"width {prior}"] = (cells["upper"] - cells["lower"]).mean()
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", nargs="+", default=STUDIES, choices=STUDIES)
    parser.add_argument("--rows", nargs="+", type=int, default=[400, 1000, 5000, 10_000])
    parser.add_argument("--tables", type=int, default=50)
    options = parser.parse_args()
    print_setting()
    with ProcessPoolExecutor() as pool:
        jobs = product(options.studies, options.rows, range(options.tables))
        results = pd.DataFrame(pool.map(one_table, jobs)).groupby(["study", "rows"], sort=False)
    print(results.mean().round(3).to_string(), "\nStandard errors")
    print(results.sem().round(3).to_string())


if __name__ == "__main__":
    main()
