"""The sparse PARAFAC at n = p = 100, beside a vectorised NumPy Gibbs sampler.

Both keep every fifth sweep, as the paper does, and truncate at 20 classes.
"""

import sys
import time

import numpy as np
import pandas as pd
import xarray as xr
from harness import Chain, compare, judge, our_chain, print_setting, script_parser
from scipy.special import expit, gammaln
from threadpoolctl import threadpool_limits

import pymc_multiway as pmw

CLASSES = 20
THIN = 5
PAIR = ["y2", "y12"]
DESIGNS = {"loglinear": "binary", "classes": "four levels"}


def numpy_gibbs(codes: np.ndarray, sweeps: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Steps 1 to 5 of the paper's section 4, with no loop but that over sweeps."""
    rng = np.random.default_rng(1)
    n, p = codes.shape
    d = codes.max() + 1
    answers = np.eye(d)[codes].reshape(n, -1)
    kept = []
    z = np.zeros(n, int)
    tau = np.full(CLASSES, 0.05)
    alpha = 1.0
    for sweep in range(sweeps):
        members = np.eye(CLASSES)[z].T
        counts = (members @ answers).reshape(CLASSES, p, d)
        sizes = members.sum(1)
        # Which variables are active in each class, and then their probabilities.
        by_class = gammaln(d) - gammaln(d + sizes) + sizes * np.log(d) + np.log(tau / (1 - tau))
        log_odds = gammaln(1 + counts).sum(2) + by_class[:, None]
        active = rng.random((CLASSES, p)) < expit(log_odds)
        slab = rng.standard_gamma(1 + counts)
        probabilities = np.where(active[..., None], slab / slab.sum(2, keepdims=True), 1 / d)
        tau = rng.beta(1 + active.sum(1), 1.2 * p - active.sum(1))
        # The stick-breaking weights, each row's class, and the concentration.
        V = np.minimum(rng.beta(1 + sizes, alpha + n - sizes.cumsum())[:-1], 1 - 1e-12)
        log_weights = np.append(np.log(V), 0) + np.append(0, np.log1p(-V).cumsum())
        logs = answers @ np.log(probabilities).reshape(CLASSES, -1).T + log_weights
        z = (logs + rng.gumbel(size=logs.shape)).argmax(1)
        alpha = rng.gamma(CLASSES) / (1 - np.log1p(-V).sum())
        if sweep % THIN == 0:
            kept.append((log_weights, probabilities))
    return kept


def _cells(tables: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(tables.reshape(len(tables), -1)).add_prefix("cell ")


def quantities(idata: xr.DataTree) -> pd.DataFrame:
    """The joint table of two dependent variables, which the classes' labels do not change."""
    weights = idata["posterior"]["weights"].values[0]
    first, second = (pmw.class_probabilities(idata, [name]).values[0] for name in PAIR)
    return _cells(np.einsum("dh,dhi,dhj->dij", weights, first, second))


def numpy_chain(frame: pd.DataFrame, draws: int, tune: int) -> Chain:
    with threadpool_limits(1):
        start = time.perf_counter()
        kept = numpy_gibbs(frame.to_numpy(), (draws + tune) * THIN)[tune:]
        seconds = (time.perf_counter() - start) * draws / (draws + tune)
    first, second = frame.columns.get_indexer(PAIR)
    tables = [
        (np.exp(log_weights) * profiles[:, first].T) @ profiles[:, second]
        for log_weights, profiles in kept
    ]
    return Chain("NumPy Gibbs", _cells(np.array(tables)), draws * THIN, seconds)


def main() -> bool:
    quick = script_parser(__doc__).parse_args().quick
    draws, tune = (50, 10) if quick else (2000, 200)
    print_setting()
    results = []
    for design, levels in DESIGNS.items():
        frame = pmw.datasets.simulate_contingency(design, random_seed=1)[0]
        model = pmw.models.sparse_parafac(frame, classes=CLASSES)
        ours = our_chain(model, quantities, draws, tune, thin=THIN)
        theirs = numpy_chain(frame, draws, tune)
        job = f"`sparse_parafac`, {levels}"
        what = f"{job}: sweeps a second over {theirs.sampler}'s"
        results.append(compare(job, ours, [theirs], at_least=1))
        results.append(judge(what, theirs.seconds / ours.seconds, at_least=5))
    return all(results)


if __name__ == "__main__":
    sys.exit(not main())
