"""Level and power of the network-attribute test, on the design of Fosdick (2013), section 3.4."""

import argparse

from studies.script import show


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=20)
    parser.add_argument("--nodes", type=int, nargs="+", default=[25, 50, 100])
    options = parser.parse_args()
    show("dependence_power", replicates=options.networks, nodes=options.nodes)


if __name__ == "__main__":
    main()
