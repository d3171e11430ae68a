"""Effective samples a second on Lazega's friendships at rank 2, beside R's amen and lame.

One chain on one core. Times include burn-in; compiling is reported apart.
"""

from common import judge, print_setting, use_one_thread

use_one_thread()

import argparse
import sys
import tempfile
import time
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
from r_peers import is_installed, run_script

import pymc_multiway as pmw

PEERS, BURN_IN, TARGET = ("amen", "lame"), 500, 25


def lazega() -> dict[str, np.ndarray]:
    lawyers = pmw.datasets.lazega()
    same = {
        name: np.equal.outer(lawyers[name].values, lawyers[name].values).astype(float)
        for name in ("office", "practice")
    }
    nodes = np.column_stack([lawyers["female"], lawyers["seniority"] / 10])
    return {"Y": lawyers["friendship"].values, "nodes": nodes, **same}


def run_ours(data: dict[str, np.ndarray], sweeps: int, seed: int) -> tuple[float, float]:
    dyad = {name: data[name] for name in ("office", "practice")}
    model = pmw.models.ame(
        data["Y"], "binary", 2, dyad=dyad, sender=data["nodes"], receiver=data["nodes"]
    )
    start = time.perf_counter()
    idata = pmw.sample(model, sweeps, tune=BURN_IN, chains=1, random_seed=seed, quiet=True)
    seconds = idata["posterior"].attrs["sampling_time"]
    print(f"Set-up and compiling, not counted: {time.perf_counter() - start - seconds:.1f} s")
    return pmw.summary(idata, ["beta", "Sigma_ab", "rho"])["ess_bulk"].min(), seconds


def run_peer(peer: str, data: dict[str, np.ndarray], sweeps: int, seed: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for key, values in data.items():
            pd.DataFrame(values).to_csv(
                folder / f"{key}.csv", header=False, index=False, na_rep="NA"
            )
        run_script("ame_peer.R", peer, folder, sweeps, BURN_IN, seed)
        draws = pd.read_csv(folder / "draws.csv").to_numpy()
        ess = min(float(az.ess(column[None], method="bulk")) for column in draws.T)
        return ess, float((folder / "seconds.txt").read_text())


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print_setting()
    data = lazega()
    results = {"pymc-multiway": run_ours(data, options.sweeps, options.seed)}
    for peer in PEERS:
        if is_installed(peer):
            results[peer] = run_peer(peer, data, options.sweeps, options.seed)
    table = pd.DataFrame(results, index=["smallest ESS", "seconds"]).T
    table["ESS a second"] = rates = table["smallest ESS"] / table["seconds"]
    print(table.round(2))
    if len(rates) == 1:
        print("No peer is installed, so there is no ratio.")
        return True
    return judge("Times the faster peer", rates.iloc[0] / rates.iloc[1:].max(), at_least=TARGET)


if __name__ == "__main__":
    sys.exit(not main())
