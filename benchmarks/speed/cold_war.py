"""The cold war at rank 2. The paper has an ESS of 1,386 for one coefficient in 505,000 sweeps."""

import sys
import time

from harness import judge, print_setting
from studies import cold_war_model

import pymc_multiway as pmw

DRAWS = 2500
TUNE = 500
CHAINS = 2


def main() -> bool:
    print_setting()
    start = time.perf_counter()
    model = cold_war_model()
    idata = pmw.sample(model, DRAWS, tune=TUNE, chains=CHAINS, cores=2, random_seed=1, quiet=True)
    seconds = time.perf_counter() - start
    print(pmw.summary(idata).round(3).to_string())
    print(f"{CHAINS * (DRAWS + TUNE)} sweeps in all")
    ess = pmw.summary(idata, "beta")["ess_bulk"].min()
    has_mixed = judge("Smallest ESS of beta", ess, at_least=1386)
    is_in_time = judge("Seconds, with set-up", seconds, under=180)
    return has_mixed and is_in_time


if __name__ == "__main__":
    sys.exit(not main())
