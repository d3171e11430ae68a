"""Attributes predicted with the network and without it, as in Table 3.1 of Fosdick (2013).

Lazega's friendships at rank 2. Each fold holds out a tenth of each attribute.
"""

import numpy as np
import pandas as pd
from common import print_setting

import pymc_multiway as pmw

FOLDS = 10


def by_regression(known: pd.DataFrame) -> pd.DataFrame:
    """Each attribute from those others that the node has."""
    predicted, complete = known.copy(), known.dropna()
    for row, column in np.argwhere(known.isna()):
        others = known.iloc[row].dropna()
        design = np.column_stack([np.ones(len(complete)), complete[others.index]])
        weights = np.linalg.lstsq(design, complete.iloc[:, column])[0]
        predicted.iloc[row, column] = weights @ [1, *others]
    return predicted


def main() -> None:
    print_setting()
    lawyers, rng = pmw.datasets.lazega(), np.random.default_rng(1)
    truth = lawyers[["status", "female", "seniority", "age", "practice"]].to_dataframe()
    folds = np.column_stack([rng.permutation(len(truth)) % FOLDS for _ in truth])
    alone, joint = truth.copy(), truth.copy()
    for fold in range(FOLDS):
        known = truth.mask(folds == fold)
        model = pmw.models.ame_attributes(lawyers["friendship"], known, "binary", 2)
        idata = pmw.sample(model, 1000, tune=300, chains=1, random_seed=fold, quiet=True)
        joint = joint.mask(folds == fold, pmw.predict_attributes(idata)["mean"].values)
        alone = alone.mask(folds == fold, by_regression(known))
    alone, joint = (alone - truth) ** 2, (joint - truth) ** 2
    gains = 100 * (alone - joint) / alone.mean()
    table = {
        "regression": alone.mean(),
        "joint": joint.mean(),
        "% gain": gains.mean(),
        "its se": gains.sem(),
    }
    print(pd.DataFrame(table).round(3).to_string())


if __name__ == "__main__":
    main()
