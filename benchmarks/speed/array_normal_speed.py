"""The array normal beside R's tensr, whose Gibbs sampler is the same, with every draw stored."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from harness import (
    Chain,
    columns,
    compare,
    is_installed,
    our_chain,
    print_setting,
    run_script,
    script_parser,
)

import pymc_multiway as pmw

BURN_IN = 100
TARGETS = {(10, 10, 10): 10, (30, 30, 10): 5}


def quantities(idata: xr.DataTree) -> pd.DataFrame:
    """The draws of sigma2, and of the diagonal of each (sigma2 Sigma_k)^-1."""
    draws = columns(idata, ["sigma2"])
    for k in range(3):
        precision = np.linalg.inv(idata["posterior"][f"Sigma_mode{k}"].values[0])
        diagonal = pd.DataFrame(precision.diagonal(0, 1, 2)).div(draws["sigma2"], axis=0)
        draws = draws.join(diagonal.add_prefix(f"precision{k}_"))
    return draws


def tensr_chain(X: np.ndarray, like: Chain) -> Chain:
    """Run tensr for as many sweeps as the chain `like`, and name its quantities alike."""
    total = like.sweeps + BURN_IN
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "X.txt"), X.ravel("F"))
        seconds = float(run_script("array_normal_peer.R", folder, total, *X.shape))
        draws = pd.read_csv(Path(folder, "draws.csv")).set_axis(like.draws.columns, axis=1)
    return Chain("tensr", draws[BURN_IN:], like.sweeps, seconds * like.sweeps / total)


def main() -> bool:
    quick = script_parser(__doc__).parse_args().quick
    sweeps = 100 if quick else 1500
    print_setting()
    has_peer = is_installed("tensr")
    results = []
    for shape, target in TARGETS.items():
        X = np.random.default_rng(1).standard_normal(shape)
        ours = our_chain(pmw.models.array_normal(X), quantities, sweeps, BURN_IN)
        job = f"`array_normal`, {' x '.join(map(str, shape))}"
        peers = [tensr_chain(X, ours)] if has_peer else []
        results.append(compare(job, ours, peers, at_least=target))
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
