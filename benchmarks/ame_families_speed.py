"""Each directed family beside R's amen under the same priors: agreement, and ESS a second.

A simulated network of 40 nodes; one chain on one core. Times include burn-in, not compiling.
"""

from common import judge, print_setting, use_one_thread

use_one_thread()

import argparse
import logging
import sys
import tempfile
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
from r_peers import is_installed, run_script

import pymc_multiway as pmw
from pymc_multiway.models.inputs.network import prepare_network

FAMILIES = {
    "normal": "nrm",
    "binary": "bin",
    "ordinal": "ord",
    "row_ranked": "rrl",
    "fixed_rank": "frn",
    "censored_binary": "cbin",
    "tobit": "tob",
}
LIMIT, BURN_IN = 10, 500


def network(family: str, rank: int) -> dict[str, np.ndarray]:
    data = pmw.datasets.simulate_ame(
        40, family="normal", rank=rank, beta=(-1, 0, 0.5, 1, 0), rho=0.5, random_seed=1
    )
    Z = data["Y"].values
    ranks = np.maximum(LIMIT - np.argsort(np.argsort(-Z)), 0) * (Z > 0)
    levels = np.digitize(Z, [-2, -1, 0, 1.5])
    ties = {"normal": Z, "binary": Z > 0, "tobit": np.maximum(Z, 0), "ordinal": levels}
    ties |= {"row_ranked": levels, "fixed_rank": ranks, "censored_binary": ranks > 0}
    Y = np.where(np.isnan(Z), np.nan, ties[family])
    return {"Y": Y, "dyad": data["x1"].values, "receiver": data["x_receiver"].values}


def run_ours(family: str, rank: int, sweeps: int) -> tuple[pd.DataFrame, float]:
    data, limit = (
        network(family, rank),
        LIMIT if family in ("fixed_rank", "censored_binary") else None,
    )
    model = pmw.models.ame(
        data["Y"], family, rank, dyad={"x": data["dyad"]}, receiver=data["receiver"], limit=limit
    )
    posterior = pmw.sample(model, sweeps, tune=BURN_IN, chains=1, random_seed=1, quiet=True)[
        "posterior"
    ]
    beta, Sigma = posterior["beta"].values[0], posterior["Sigma_ab"].values[0]
    draws = dict(zip(("intercept", "receiver", "dyad")[-beta.shape[1] :], beta.T, strict=True))
    draws |= {"vb": Sigma[:, -1, -1], "rho": posterior["rho"].values[0]}
    draws |= {"va": Sigma[:, 0, 0], "cab": Sigma[:, 0, 1]} if family != "row_ranked" else {}
    draws |= {"ve": posterior["sigma2"].values[0]} if "sigma2" in posterior else {}
    return pd.DataFrame(draws), posterior.attrs["sampling_time"]


def run_amen(family: str, rank: int, sweeps: int) -> tuple[pd.DataFrame, float]:
    data = network(family, rank)
    ours = prepare_network(
        data["Y"],
        family,
        rank,
        {"x": data["dyad"]},
        None,
        data["receiver"],
        True,
        (True, True),
        True,
        None,
        None,
    )
    with tempfile.TemporaryDirectory() as name:
        for key, values in data.items():
            pd.DataFrame(values).to_csv(
                Path(name, f"{key}.csv"), header=False, index=False, na_rep="NA"
            )
        priors = ours.error_unit**2, 10 * ours.unit, ours.center[0]
        run_script(
            "ame_families_peer.R", name, FAMILIES[family], rank, LIMIT, *priors, sweeps, BURN_IN
        )
        draws = pd.read_csv(Path(name, "draws.csv"))
        draws.columns = [
            *("intercept", "receiver", "dyad")[8 - draws.shape[1] :],
            *draws.columns[-5:],
        ]
        return draws, float(Path(name, "seconds.txt").read_text())


def described(draws: pd.DataFrame) -> pd.DataFrame:
    ess = draws.apply(lambda x: float(az.ess(x.to_numpy()[None], method="bulk")))
    return pd.DataFrame({"mean": draws.mean(), "sd": draws.std(), "ess": ess})


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", default=[*FAMILIES], choices=FAMILIES)
    parser.add_argument("--rank", type=int, default=1)
    parser.add_argument("--sweeps", type=int, default=10_000)
    options, results = parser.parse_args(), []
    print_setting()
    logging.getLogger("pymc_multiway").setLevel(logging.ERROR)
    has_peer = is_installed("amen")
    for family in options.families:
        draws, seconds = run_ours(family, options.rank, options.sweeps)
        ours = described(draws)
        print(f"\n{family}: {(rate := ours['ess'].min() / seconds):.1f} ESS a second", flush=True)
        if has_peer:
            draws, seconds = run_amen(family, options.rank, options.sweeps)
            amen = described(draws[ours.index])
            errors = np.sqrt(sum(x["sd"] ** 2 / x["ess"] for x in (ours, amen)))
            table = pd.concat({"ours": ours, "amen": amen}, axis=1)
            print(table.assign(z=(ours["mean"] - amen["mean"]) / errors).round(3).to_string())
            print(f"amen: {amen['ess'].min() / seconds:.2f} ESS a second")
            results.append(judge("Times amen", rate * seconds / amen["ess"].min(), at_least=15))
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
