"""Fosdick's Table 2.2 on United Nations death rates, with the time and memory of the SFA fit.

Every fifth country, the nine periods from 1960, both sexes and 22 ages; a quarter is held out.
"""

import sys
import time

import xarray as xr
from harness import judge, peak_gigabytes, print_setting
from studies import COVARIANCES, a_quarter, death_rates, predict

import pymc_multiway as pmw


def held_out_fit(name: str, draws: int) -> xr.DataTree:
    """Fit with the named covariance, and print the error in the held-out cells."""
    countries = pmw.datasets.un_mortality()["country"].values[:200:5]
    rates = death_rates(countries)
    idata, error = predict(
        rates, a_quarter(rates, 1), COVARIANCES[name], draws, 200, 1, chains=2, cores=2
    )
    print(f"{name}: mean squared error {error:.5f}")
    return idata


def main() -> bool:
    print_setting()
    start = time.perf_counter()
    fits = []
    peak = peak_gigabytes(lambda: fits.append(held_out_fit("separable factors", 500)))
    seconds = time.perf_counter() - start
    ess = pmw.summary(fits[0], "Y_unobserved")["ess_bulk"].median()
    results = [
        judge("Seconds, with set-up", seconds, under=120),
        judge("Median ESS of the imputed cells", ess, at_least=400),
        judge("Peak memory, GB", peak, under=1.5),
    ]
    held_out_fit("time only", 300)
    held_out_fit("independent", 300)
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
