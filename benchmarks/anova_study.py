"""Error, coverage and interval width in the studies of Volfovsky and Hoff (2014), section 3."""

import argparse

from studies.script import show
from studies.volfovsky_hoff import DESIGNS, ROWS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", nargs="+", default=DESIGNS, choices=DESIGNS)
    parser.add_argument("--rows", nargs="+", type=int, default=ROWS)
    parser.add_argument("--tables", type=int, default=50)
    options = parser.parse_args()
    for design in options.studies:
        show(f"anova_{design}", replicates=options.tables, rows=options.rows, draws=600)


if __name__ == "__main__":
    main()
