"""The missing entries of independent normal rows."""

import math

import numpy as np

from .jit import Floats, kernel
from .linalg import gaussian_increment


@kernel
def complete_rows(noise: Floats, rows: Floats, precision: Floats) -> None:
    """Draw each NaN of Normal(0, precision^-1) rows given the rest of its row, in place.

    noise: one standard normal for each NaN; rows: (n, p); precision: (p, p).
    """
    holes = np.empty(rows.shape[1], np.int64)
    used = 0
    for row in rows:
        count = 0
        for k in range(row.size):
            if math.isnan(row[k]):
                holes[count] = k
                row[k] = 0.0
                count += 1
        if count:
            gradient = np.zeros(count)
            own = np.empty((count, count))
            for a in range(count):
                for k in range(row.size):
                    gradient[a] -= precision[holes[a], k] * row[k]
                for b in range(count):
                    own[a, b] = precision[holes[a], holes[b]]
            drawn = gaussian_increment(noise[used : used + count], gradient, own)
            for a in range(count):
                row[holes[a]] = drawn[a]
            used += count
