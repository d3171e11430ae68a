"""Fosdick's Table 2.2 on United Nations death rates, with the time and memory of the SFA fit.

Every fifth country, the nine periods from 1960, both sexes and 22 ages; a quarter is held out.
"""

import sys
import time

import numpy as np
from common import judge, print_setting
from memory import peak_gigabytes

import pymc_multiway as pmw


def held_out_error(name: str, ranks: object, draws: int) -> object:
    rates = pmw.datasets.un_mortality()["log_rate"]
    rates = rates.isel(country=slice(0, 200, 5), period=slice(2, 11))
    is_held = np.random.default_rng(1).random(rates.shape) < 0.25
    model = pmw.models.separable_factor(
        rates.where(~is_held), ranks, mean=pmw.models.mortality_mean()
    )
    idata = pmw.sample(model, draws, tune=200, chains=2, cores=2, random_seed=1, quiet=True)
    error = ((pmw.impute(idata) - rates).values[is_held] ** 2).mean()
    print(f"{name}: mean squared error {error:.5f}")
    return idata


def main() -> bool:
    print_setting()
    start, fits = time.perf_counter(), []
    peak = peak_gigabytes(lambda: fits.append(held_out_error("SFA", (9, 4, 2, 10), 500)))
    seconds = time.perf_counter() - start
    ess = pmw.summary(fits[0], "Y_unobserved")["ess_bulk"].median()
    results = [
        judge("Seconds, with set-up", seconds, under=120),
        judge("Median ESS of the imputed cells", ess, at_least=400),
        judge("Peak memory, GB", peak, under=1.5),
    ]
    held_out_error("Time covariance", {"period": "unstructured"}, 300)
    held_out_error("Independent", {}, 300)
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
