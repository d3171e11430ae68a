"""The simulation study of Hoff (2011), section 4: errors by method and rank, and DIC's choices."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd
from common import print_setting, use_one_thread

import pymc_multiway as pmw

RANKS = range(1, 9)
PAPER_DIC = [0.08, 0.15, 0.27, 0.28, 0.06, 0.07, 0.04, 0.05]


def fits(options: argparse.Namespace, seed: int) -> list[dict[str, object]]:
    data = pmw.datasets.simulate_multilinear(random_seed=seed)
    Y, Theta, rows = data["Y"], data["Theta"], []
    for rank in RANKS:
        model = pmw.models.multilinear(Y, rank)
        idata = pmw.sample(model, options.draws, tune=200, chains=1, random_seed=seed, quiet=True)
        least = pmw.least_squares_parafac(Y, rank, restarts=options.restarts).fitted
        dic = pmw.information_criteria(idata, loo=False)["dic"]
        for method, mean in [("least squares", least), ("hierarchical", pmw.fitted(idata))]:
            rss = float(((Y - mean) ** 2).sum() / (Y**2).sum())
            mse = float(((mean - Theta) ** 2).sum() / ((Y - Theta) ** 2).sum())
            rows.append(
                {"array": seed, "method": method, "rank": rank, "rss": rss, "mse": mse, "dic": dic}
            )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arrays", type=int, default=100)
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--restarts", type=int, default=20)
    parser.add_argument("--figure", help="where to save a plot like Figure 2")
    options = parser.parse_args()
    use_one_thread()
    print_setting()
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(
            [
                row
                for rows in pool.map(partial(fits, options), range(options.arrays))
                for row in rows
            ]
        )

    errors = table.pivot(index=["rank", "array"], columns="method", values="mse")
    print("Mean relative squared error", errors.groupby("rank").mean().round(3).T, sep="\n")
    gains = 1 - errors.loc[4, "hierarchical"] / errors.loc[4, "least squares"]
    print(
        f"Gain at the true rank: {gains.mean():.0%} (standard error {gains.sem():.0%}); the paper "
        "has 41%"
    )
    chosen = (
        table[table["method"] == "hierarchical"]
        .pivot(index="array", columns="rank", values="dic")
        .idxmin(axis=1)
    )
    shares = chosen.value_counts(normalize=True).reindex(RANKS, fill_value=0)
    print("DIC's choices", pd.DataFrame({"ours": shares, "paper": PAPER_DIC}).round(2).T, sep="\n")
    if options.figure:
        pmw.plot_rank_study(table)[0, 0].figure.savefig(options.figure)


if __name__ == "__main__":
    main()
