"""The simulated arrays of Hoff (2011), section 4."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import stats


def simulate_multilinear(
    shape: Sequence[int] = (10, 8, 6),
    rank: int = 4,
    *,
    error_variance: float = 0.25,
    random_seed: int | np.random.Generator | None = None,
) -> xr.Dataset:
    """Simulate a low-rank array with normal errors, as in Hoff (2011), section 4.

    The mean is the least-squares approximation to a hierarchical array of the largest possible
    rank, so that it does not come from the prior that the model uses.

    Parameters
    ----------
    shape
        The sizes of two or more modes. The largest possible rank is their product without the
        largest size, and may be at most 500.
    rank
        The rank of the mean.
    error_variance
        The variance of each cell's error.
    random_seed
        A seed or a generator, to make the draw repeatable.

    Returns
    -------
    xarray.Dataset
        The mean `Theta`, whose mean square is one, and the data `Y`.
    """
    # TensorLy takes a second to import, and most data sets never need it.
    from tensorly import cp_to_tensor
    from tensorly.decomposition import parafac

    full_rank = math.prod(shape) // max(shape, default=1)
    if len(shape) < 2 or not 1 <= rank <= full_rank <= 500 or not error_variance >= 0:
        raise ValueError(
            "Give two or more modes whose sizes, but for the largest, multiply to at most 500; a "
            "`rank` from 1 to that product; and an `error_variance` of at least 0."
        )
    rng = np.random.default_rng(random_seed)
    factors = []
    for size in shape:
        Psi_0 = np.atleast_2d(stats.wishart(full_rank + 1, np.eye(full_rank)).rvs(random_state=rng))
        nu = full_rank + rng.poisson(math.sqrt(full_rank))
        # The paper writes an inverse Wishart by the scale of its inverse.
        precision = np.atleast_2d(stats.wishart(nu, Psi_0).rvs(random_state=rng))
        noise = rng.standard_normal((full_rank, size + 1))
        rows = np.linalg.solve(np.linalg.cholesky(precision).T, noise).T
        # The first row serves as the mean of the others.
        factors.append(rows[0] + rows[1:])
    full = cp_to_tensor((None, factors))
    start = np.ones(rank), [rng.standard_normal((size, rank)) for size in shape]
    Theta = cp_to_tensor(parafac(full / full.std(), rank, n_iter_max=300, init=start, l2_reg=1e-10))
    Theta /= np.sqrt(np.mean(Theta**2))
    dims = [f"mode{k}" for k in range(len(shape))]
    Y = Theta + math.sqrt(error_variance) * rng.standard_normal(Theta.shape)
    return xr.Dataset({"Y": (dims, Y), "Theta": (dims, Theta)})
