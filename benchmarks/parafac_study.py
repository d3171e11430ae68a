"""Power, type I error and null pairs' Cramer's V on the design of Zhou et al. (2015), 5.1."""

import argparse

from studies.script import show


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=100)
    show("interactions", replicates=parser.parse_args().tables, draws=1000, thin=10)


if __name__ == "__main__":
    main()
