"""How long an edge list takes to read, beside pandas' own `read_csv` of the same file.

Run `python benchmarks/speed/reading.py`. The times are the least CPU seconds of several runs, and
ours include the dense matrix and its account.
"""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pymc_multiway.datasets import read_network

ROWS = (250_000, 500_000, 1_000_000)
CELLS_FOR_A_ROW = 4
RUNS = 5


def edge_lists(rows: int) -> dict[str, pd.DataFrame]:
    """Random networks with this many ties, as they are commonly written."""
    rng = np.random.default_rng(0)
    nodes = int((CELLS_FOR_A_ROW * rows) ** 0.5)
    senders, steps = np.divmod(rng.choice(nodes * (nodes - 1), rows, replace=False), nodes - 1)
    numbered = pd.DataFrame({"from": senders, "to": (senders + steps + 1) % nodes})
    named = "node" + numbered.astype(str)
    return {
        "numbered": numbered,
        "numbered, with counts": numbered.assign(weight=rng.integers(1, 9, rows)),
        "named": named,
        "named, with fractions": named.assign(weight=rng.gamma(2, size=rows).round(6)),
    }


def seconds(read: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def main() -> None:
    logging.getLogger("pymc_multiway").setLevel(logging.ERROR)
    print("| nodes and values | rows | read_network | read_csv | ratio |\n|---|---|---|---|---|")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        for rows in ROWS:
            for kind, frame in edge_lists(rows).items():
                frame.to_csv(path, index=False)
                # The readers take turns, so that a busy spell slows both.
                runs = [
                    [seconds(x, path) for x in (read_network, pd.read_csv)] for _ in range(RUNS)
                ]
                ours, theirs = np.min(runs, axis=0)
                print(f"| {kind} | {rows:,} | {ours:.3f} | {theirs:.3f} | {ours / theirs:.1f} |")


if __name__ == "__main__":
    main()
