"""Each directed family on 40 nodes, beside amen with our priors: agreement, and ESS a second."""

import logging
import sys

import numpy as np
from harness import (
    AMEN_FAMILIES,
    Chain,
    NetworkFit,
    compare,
    is_installed,
    jobs,
    print_setting,
    script_parser,
    side_by_side,
)

LIMIT = 10
BURN_IN = 500
OUR_SWEEPS = 6000
AMEN_SWEEPS = 3500


def family_fit(family: str, rank: int) -> NetworkFit:
    """One simulated network of latent relations, as the family would observe it."""
    data = jobs.simulated_network(40, family="normal", rank=rank, beta=(-1, 0, 0.5, 1, 0), rho=0.5)
    Z = data["Y"]
    # Each node names at most LIMIT of its positive relations, and the strongest scores highest.
    places = np.argsort(np.argsort(-Z))
    ranks = np.maximum(LIMIT - places, 0) * (Z > 0)
    levels = np.digitize(Z, [-2, -1, 0, 1.5])
    ties = {
        "normal": Z,
        "binary": Z > 0,
        "tobit": np.maximum(Z, 0),
        "ordinal": levels,
        "row_ranked": levels,
        "fixed_rank": ranks,
        "censored_binary": ranks > 0,
    }
    Y = np.where(np.isnan(Z), np.nan, ties[family])
    network = {"Y": Y, "dyad": data["dyad"][:1], "receiver": data["receiver"]}
    limit = LIMIT if family in ("fixed_rank", "censored_binary") else None
    return NetworkFit(network, family, rank, limit)


def main() -> bool:
    parser = script_parser(__doc__)
    parser.add_argument("--families", nargs="+", default=list(AMEN_FAMILIES), choices=AMEN_FAMILIES)
    parser.add_argument("--rank", type=int, default=1)
    parser.add_argument("--sweeps", type=int, help="after burn-in, for both samplers")
    options = parser.parse_args()
    print_setting()
    logging.getLogger("pymc_multiway").setLevel(logging.ERROR)
    sweeps, burn_in = (50, 10) if options.quick else (options.sweeps, BURN_IN)
    fits = {family: family_fit(family, options.rank) for family in options.families}
    ours = {family: fit.ours(sweeps or OUR_SWEEPS, burn_in) for family, fit in fits.items()}
    packages = list(filter(is_installed, ["amen"]))

    def peer_chains(family: str) -> list[Chain]:
        fit = fits[family]
        return [
            fit.peer(package, sweeps or AMEN_SWEEPS, burn_in, like=ours[family])
            for package in packages
        ]

    peers = side_by_side(peer_chains, fits)
    results = [
        compare(f"`ame`, {family}, 40 nodes", ours[family], theirs, at_least=15)
        for family, theirs in zip(fits, peers, strict=True)
    ]
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
