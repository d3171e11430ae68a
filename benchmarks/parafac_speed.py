"""Time a sweep of the sparse PARAFAC at n = p = 100, beside a vectorised NumPy Gibbs sampler.

Both keep every fifth sweep, as the paper does, and truncate at 20 classes.
"""

from common import judge, print_setting, use_one_thread

use_one_thread()

import sys
import time

import numpy as np
from scipy.special import expit, gammaln

import pymc_multiway as pmw

CLASSES, THIN = 20, 5


def numpy_gibbs(codes: np.ndarray, sweeps: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Steps 1 to 5 of the paper's section 4, with no loop but that over sweeps."""
    rng, (n, p), d = np.random.default_rng(1), codes.shape, codes.max() + 1
    answers, kept = np.eye(d)[codes].reshape(n, -1), []
    z, tau, alpha = np.zeros(n, int), np.full(CLASSES, 0.05), 1.0
    for sweep in range(sweeps):
        members = np.eye(CLASSES)[z].T
        counts, sizes = (members @ answers).reshape(CLASSES, p, d), members.sum(1)
        by_class = gammaln(d) - gammaln(d + sizes) + sizes * np.log(d) + np.log(tau / (1 - tau))
        active = rng.random((CLASSES, p)) < expit(gammaln(1 + counts).sum(2) + by_class[:, None])
        slab = rng.standard_gamma(1 + counts)
        probabilities = np.where(active[..., None], slab / slab.sum(2, keepdims=True), 1 / d)
        tau = rng.beta(1 + active.sum(1), 1.2 * p - active.sum(1))
        V = np.minimum(rng.beta(1 + sizes, alpha + n - sizes.cumsum())[:-1], 1 - 1e-12)
        log_weights = np.append(np.log(V), 0) + np.append(0, np.log1p(-V).cumsum())
        logs = answers @ np.log(probabilities).reshape(CLASSES, -1).T + log_weights
        z = (logs + rng.gumbel(size=logs.shape)).argmax(1)
        alpha = rng.gamma(CLASSES) / (1 - np.log1p(-V).sum())
        if sweep % THIN == 0:
            kept.append((log_weights, probabilities))
    return kept


def main() -> bool:
    print_setting()
    ratios = []
    for design in ("loglinear", "classes"):
        frame = pmw.datasets.simulate_contingency(design, random_seed=1)[0]
        model = pmw.models.sparse_parafac(frame, classes=CLASSES)
        idata = pmw.sample(model, 5000, tune=100, thin=THIN, chains=1, random_seed=1, quiet=True)
        ours, start = idata["posterior"].attrs["sampling_time"] / (5100 * THIN), time.perf_counter()
        numpy_gibbs(frame.to_numpy(), 5000)
        theirs = (time.perf_counter() - start) / 5000
        print(f"{design}: {ours * 1e6:.0f} microseconds a sweep, against {theirs * 1e6:.0f}")
        ratios.append(judge("Times NumPy", theirs / ours, at_least=5))
    return all(ratios)


if __name__ == "__main__":
    sys.exit(not main())
