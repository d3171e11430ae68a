"""Peak memory of a 30 x 20 x 10 x 5 table with a million rows, with two chains of 1,000 draws."""

import sys

import numpy as np
import pandas as pd
from harness import judge, peak_gigabytes, print_setting

import pymc_multiway as pmw


def fit() -> None:
    print_setting()
    rng = np.random.default_rng(1)
    shape = (30, 20, 10, 5)
    rows = 1_000_000
    a, b, c, d = np.ix_(*(np.linspace(-1, 1, size) for size in shape))
    means = a + b**2 + np.sin(2 * a * b) + a * c * d + d / 2
    cells = tuple(rng.integers(size, size=rows) for size in shape)
    frame = pd.DataFrame(dict(zip("abcd", cells, strict=True)), dtype="category")
    frame["y"] = means[cells] + rng.standard_normal(rows)
    model = pmw.models.array_anova(frame, "y", list("abcd"))
    idata = pmw.sample(model, 1000, tune=300, chains=2, cores=2, random_seed=1, progressbar=False)
    error = float(((pmw.fitted(idata).squeeze() - means) ** 2).mean())
    print(f"Mean squared error {error:.5f}; that of sample means is about {means.size / rows:.3f}")
    print(f"Sampling took {idata['posterior'].attrs['sampling_time']:.0f} s")


if __name__ == "__main__":
    sys.exit(not judge("Peak memory, GB", peak_gigabytes(fit), under=2))
