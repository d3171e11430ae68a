"""Smallest ESS a second over the mean array's cells, beside nutpie's NUTS on the same model.

The paper's 10 x 8 x 6 simulation at rank 4; one chain on one core. Times include tuning, not
compiling.
"""

from common import judge, print_setting, use_one_thread

use_one_thread()

import sys
import time
from importlib.util import find_spec
from typing import Any

import arviz as az
import numpy as np
import xarray as xr

import pymc_multiway as pmw

TARGET = 10


def ess_a_second(name: str, idata: Any, seconds: float) -> float:
    factors = (idata["posterior"][f"U_mode{k}"].values for k in range(3))
    means = np.einsum("cdir,cdjr,cdkr->cdijk", *factors)
    cells = xr.Dataset({"x": (("chain", "draw", "cell"), means.reshape(*means.shape[:2], -1))})
    ess = float(az.ess(cells)["x"].min())
    print(f"{name}: smallest ESS {ess:.0f} in {seconds:.1f} s, {ess / seconds:.1f} a second")
    return ess / seconds


def main() -> bool:
    print_setting()
    model = pmw.models.multilinear(pmw.datasets.simulate_multilinear(random_seed=1)["Y"], 4)
    rates = {}
    for name, without in [("pymc-multiway", ()), ("without rescaling", pmw.custom_steps.MOVES)]:
        idata = pmw.sample(
            model, 20_000, tune=500, chains=1, random_seed=1, quiet=True, without=without
        )
        rates[name] = ess_a_second(name, idata, idata["posterior"].attrs["sampling_time"])
    if find_spec("nutpie") is None:
        print("nutpie is not installed, so there is no ratio.")
        return True
    import nutpie

    compiled, start = nutpie.compile_pymc_model(model), time.perf_counter()
    idata = nutpie.sample(
        compiled, draws=3000, tune=500, chains=1, cores=1, seed=1, progress_bar=False
    )
    theirs = ess_a_second("nutpie", idata, time.perf_counter() - start)
    return judge("Times nutpie", rates["pymc-multiway"] / theirs, at_least=TARGET)


if __name__ == "__main__":
    sys.exit(not main())
