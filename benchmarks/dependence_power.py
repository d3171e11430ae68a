"""Level and power of the network-attribute test, on the design of Fosdick (2013), section 3.4.

The attribute is not needed to fit a network, so each fit serves many attributes.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from common import print_setting

import pymc_multiway as pmw

ATTRIBUTES = 25


def one_network(job: tuple[int, int]) -> list[dict[str, object]]:
    nodes, seed = job
    rng, results = np.random.default_rng([nodes, seed]), []
    a, b, u, v = truth = rng.standard_normal((4, nodes))
    Z = a[:, None] + b + np.outer(u, v) + rng.standard_normal((nodes, nodes))
    factors = {"factors": pd.DataFrame(truth.T)}
    for name, density in [("continuous", None), ("density 0.5", 0.5), ("density 0.15", 0.15)]:
        Y, family = (
            (Z, "normal") if density is None else (np.quantile(Z, 1 - density) < Z, "binary")
        )
        model = pmw.models.ame(Y, family, 1, reciprocity=False)
        factors[name] = pmw.network_factors(
            pmw.sample(model, 200, tune=100, chains=1, random_seed=seed, quiet=True)
        )
    for (tied_to, source), squared in product([("a", a), ("u", u)], (0, 0.1, 0.2)):
        attributes = squared**0.5 * source + (1 - squared) ** 0.5 * rng.standard_normal(
            (ATTRIBUTES, nodes)
        )
        rejected = {
            name: np.mean([pmw.dependence_test(own, x).p_value < 0.05 for x in attributes])
            for name, own in factors.items()
        }
        results.append({"nodes": nodes, "tied to": tied_to, "correlation^2": squared} | rejected)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=20)
    parser.add_argument("--nodes", type=int, nargs="+", default=[25, 50, 100])
    options = parser.parse_args()
    print_setting()
    with ProcessPoolExecutor() as pool:
        rows = [
            row
            for own in pool.map(one_network, product(options.nodes, range(options.networks)))
            for row in own
        ]
    results = pd.DataFrame(rows).groupby(["nodes", "tied to", "correlation^2"])
    print(results.mean().round(3).to_string())
    print(f"The largest standard error is {results.sem().max(axis=None):.3f}")


if __name__ == "__main__":
    main()
