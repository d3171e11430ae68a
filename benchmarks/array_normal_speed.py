"""Time of a Gibbs sweep of the array normal, with every draw stored, beside R's tensr."""

from common import judge, print_setting, use_one_thread

use_one_thread()

import sys

import numpy as np
from r_peers import is_installed, run_script

import pymc_multiway as pmw

SWEEPS, TARGETS = 3000, {(10, 10, 10): 10, (30, 30, 10): 5}


def main() -> bool:
    print_setting()
    has_peer, results = is_installed("tensr"), []
    for shape, target in TARGETS.items():
        model = pmw.models.array_normal(np.random.default_rng(1).standard_normal(shape))
        idata = pmw.sample(model, SWEEPS, tune=0, chains=1, random_seed=1, quiet=True)
        ours = idata["posterior"].attrs["sampling_time"]
        print(f"{shape}: pymc-multiway takes {1e3 * ours / SWEEPS:.3f} ms a sweep")
        if has_peer:
            theirs = float(run_script("array_normal_peer.R", SWEEPS, *shape))
            print(f"{shape}: tensr takes {1e3 * theirs / SWEEPS:.3f} ms a sweep")
            results.append(judge("Times as fast", theirs / ours, at_least=target))
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
