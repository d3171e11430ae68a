"""Peak memory of a binary fit with 1,000 nodes at rank 2: two chains of 1,000 draws."""

import sys

from harness import judge, peak_gigabytes, print_setting

import pymc_multiway as pmw


def fit() -> None:
    print_setting()
    data = pmw.datasets.simulate_ame(1000, random_seed=1)
    dyad = {name: data[name] for name in ("x1", "x2")}
    model = pmw.models.ame(
        data["Y"], "binary", 2, dyad=dyad, sender=data["x_sender"], receiver=data["x_receiver"]
    )
    idata = pmw.sample(model, 1000, tune=200, chains=2, cores=2, random_seed=1, quiet=True)
    print(pmw.summary(idata).round(3).to_string())
    print(f"Sampling took {idata['posterior'].attrs['sampling_time']:.0f} s")


if __name__ == "__main__":
    sys.exit(not judge("Peak memory, GB", peak_gigabytes(fit), under=1))
