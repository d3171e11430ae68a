"""Peak memory of a 200 x 200 x 50 fit at rank 5, with two chains of 1,000 draws."""

import sys

import numpy as np
from harness import judge, peak_gigabytes, print_setting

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


if __name__ == "__main__":
    sys.exit(not judge("Peak memory, GB", peak_gigabytes(fit), under=1))
