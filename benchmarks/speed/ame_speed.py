"""Effective samples a second for a binary network at rank 2, beside R's amen and lame."""

import sys

from harness import (
    NetworkFit,
    compare,
    is_installed,
    jobs,
    print_setting,
    script_parser,
    side_by_side,
)

# Sweeps and burn-in, for us and for the peers, by the number of simulated nodes.
LENGTHS = {
    None: ((20_000, 500), (7500, 500)),
    200: ((6000, 500), (3500, 500)),
    500: ((2000, 300), (600, 300)),
}
QUICK_LENGTHS = (100, 10), (10, 2)


def main() -> bool:
    parser = script_parser(__doc__)
    parser.add_argument("--nodes", type=int, choices=[200, 500], help="by default, Lazega's data")
    parser.add_argument("--sweeps", type=int, help="after burn-in, for every sampler")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print_setting()
    nodes = options.nodes
    our_lengths, peer_lengths = QUICK_LENGTHS if options.quick else LENGTHS[nodes]
    if options.sweeps:
        our_lengths = options.sweeps, our_lengths[1]
        peer_lengths = options.sweeps, peer_lengths[1]
    network = jobs.simulated_network(nodes) if nodes else jobs.lazega()
    fit = NetworkFit(network, "binary", 2, seed=options.seed)
    ours = fit.ours(*our_lengths)
    packages = list(filter(is_installed, ("amen", "lame")))
    peers = side_by_side(lambda package: fit.peer(package, *peer_lengths, like=ours), packages)
    job = f"`ame`, binary, {nodes} nodes" if nodes else "`ame`, binary, Lazega"
    return compare(job, ours, peers, at_least=50, goal=100)


if __name__ == "__main__":
    sys.exit(not main())
