"""The mean and covariance of a factor matrix's rows (Hoff 2011, section 3.2).

U ~ Normal(mu, Psi), mu ~ Normal(0, Psi), Psi ~ InverseWishart(nu, scale).
"""

import math
from typing import NamedTuple

import numpy as np

from ..covariance import draw_covariance, unpack_covariance
from ..jit import Floats, Integers, helper, kernel
from ..linalg import inverse


class RowPriors(NamedTuple):
    """The normal priors of the rows of stacked factor matrices."""

    starts: Integers  # matrix k has the rows starts[k] : starts[k + 1]
    nu: Floats  # (matrices,), and 0 where the prior is fixed
    scales: Floats  # (matrices, R, R)
    means: Floats  # (rows, R)
    precisions: Floats  # (matrices, R, R)


@kernel
def draw_hierarchies(
    rng: np.random.Generator, stacked: Floats, starts: Integers, nu: Floats, scales: Floats
) -> Floats:
    """Draw (mu, Psi) for each factor matrix: a row with mu, then Psi's log-Cholesky coordinates.

    Matrix k is ``stacked[starts[k] : starts[k + 1]]``. Psi is drawn with mu integrated out.
    """
    rank = stacked.shape[1]
    drawn = np.empty((nu.size, rank * (rank + 3) // 2))
    for k in range(nu.size):
        count = starts[k + 1] - starts[k]
        mean = np.zeros(rank)
        scale = scales[k].copy()
        for r in range(rank):
            for i in range(starts[k], starts[k + 1]):
                mean[r] += stacked[i, r] / count
            for s in range(r + 1):
                scale[r, s] += count / (count + 1) * mean[r] * mean[s]
                for i in range(starts[k], starts[k + 1]):
                    scale[r, s] += (stacked[i, r] - mean[r]) * (stacked[i, s] - mean[s])
        packed = draw_covariance(rng, nu[k] + count, scale)
        noise = np.empty(rank)
        for a in range(packed.size):
            drawn[k, rank + a] = packed[a]
        for r in range(rank):
            noise[r] = rng.standard_normal()
            start = r * (r + 1) // 2
            spread = noise[r]
            for s in range(r):
                spread += packed[start + s] * noise[s]
            spread *= math.exp(packed[start + r]) / math.sqrt(count + 1)
            drawn[k, r] = count / (count + 1) * mean[r] + spread
    return drawn


@helper
def redraw_priors_in_place(rng: np.random.Generator, stacked: Floats, priors: RowPriors) -> None:
    """Draw the means and precisions of those priors that are not fixed."""
    starts, nu, scales, means, precisions = priors
    rank = stacked.shape[1]
    for k in range(nu.size):
        if nu[k] == 0:
            continue
        drawn = draw_hierarchies(rng, stacked, starts[k : k + 2], nu[k : k + 1], scales[k : k + 1])
        precision = inverse(unpack_covariance(drawn[0, rank:]))
        for r in range(rank):
            for i in range(starts[k], starts[k + 1]):
                means[i, r] = drawn[0, r]
            for s in range(rank):
                precisions[k, r, s] = precision[r, s]


@kernel
def fill_hierarchy_orbits(orbits: Floats, packed: Floats, nu: float, scale: Floats) -> None:
    """Write how the prior of Psi changes when a column's variance is scaled, into `orbits`.

    orbits: (R, 3), the (power, up, down) that `draw_column_scales` takes; packed: the coordinates
    of Psi; scale: the prior's, which must be diagonal.
    """
    precision = inverse(unpack_covariance(packed))
    for r in range(len(orbits)):
        orbits[r, 0] = -nu / 2
        orbits[r, 2] = precision[r, r] * scale[r, r] / 2
