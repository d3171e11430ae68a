"""The simulation study of Hoff (2011), section 4: errors by method and rank, and DIC's choices."""

import argparse

import pandas as pd
from studies.script import show

import pymc_multiway as pmw


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arrays", type=int, default=100)
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--restarts", type=int, default=20)
    parser.add_argument("--figure", help="where to save a plot like Figure 2")
    options = parser.parse_args()
    results = show(
        "multilinear", replicates=options.arrays, draws=options.draws, restarts=options.restarts
    )
    if options.figure:
        table = pd.concat(
            results.assign(method=x, rss=results[f"rss {x}"], mse=results[f"mse {x}"])
            for x in ("least squares", "hierarchical")
        )
        pmw.plot_rank_study(table.reset_index())[0, 0].figure.savefig(options.figure)


if __name__ == "__main__":
    main()
