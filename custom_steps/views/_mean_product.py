"""The posterior mean of a network's multiplicative term U V'."""

import numpy as np

from ..kernels import Floats


def add_mean_product(total: Floats, U: Floats, V: Floats, draws_at_once: int = 100) -> None:
    """Add the mean of U V' over draws to `total`, in place, with no matrix kept for each draw.

    U is (draws, n, rank), V is (draws, m, rank), and `total` is (..., n, m).
    """
    for start in range(0, len(U), draws_at_once):
        batch = slice(start, start + draws_at_once)
        total += np.tensordot(U[batch], V[batch], axes=([0, 2], [0, 2])) / len(U)
