"""Held-out error on the 13 x 4 x 12 x 8 IL-2 array of TensorLy, beside masked least squares."""

import numpy as np
import pandas as pd
from common import print_setting
from tensorly.datasets import load_IL2data

import pymc_multiway as pmw

RANKS, SPLITS, SHARE = (3, 6), 4, 0.25


def main() -> None:
    print_setting()
    responses, rng, rows = np.array(load_IL2data().tensor), np.random.default_rng(1), []
    for split in range(SPLITS):
        is_held = (rng.random(responses.shape) < SHARE) & ~np.isnan(responses)
        Y = np.where(is_held, np.nan, responses)
        for rank in RANKS:
            model = pmw.models.multilinear(Y, rank)
            idata = pmw.sample(model, 1000, tune=300, chains=2, random_seed=split, quiet=True)
            means = pmw.impute(idata), pmw.least_squares_parafac(Y, rank, restarts=5).fitted
            rows.append(
                [rank, *(((mean.values - responses)[is_held] ** 2).mean() for mean in means)]
            )
    table = pd.DataFrame(rows, columns=["rank", "hierarchical", "least squares"])
    table["ratio"] = table["hierarchical"] / table["least squares"]
    print(table.groupby("rank").agg(["mean", "sem"]).to_string(float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
