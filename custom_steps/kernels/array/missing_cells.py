"""Missing cells of an array normal, drawn a slice at a time (Fosdick 2013, section 2.3.2).

The errors are laid out as (group, level, rest). Groups are independent, `level` is the mode that is
sliced, and `rest` flattens the other correlated modes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Floats, Integers, kernel
from ..linalg import gaussian_increment

LARGEST_BLOCK = 600


class Blocks(NamedTuple):
    """Missing cells in the layout's order, cut into blocks that each lie in one slice."""

    cells: Integers  # (m, 3): group, level, rest
    levels: Integers  # (m, modes of the rest)
    starts: Integers  # (blocks + 1,)

    @classmethod
    def of(cls, holes: np.ndarray, sizes: Integers) -> "Blocks":
        """Cut the True cells of `holes` (group, level, rest) into blocks.

        sizes: the lengths of the modes that `rest` flattens.
        """
        cells = np.ascontiguousarray(np.argwhere(holes))
        counts = holes.sum(-1).ravel()
        starts = [0]
        for count in counts[counts > 0]:
            pieces = 1 if count == holes.shape[-1] else -(-count // LARGEST_BLOCK)
            starts += [starts[-1] + count * piece // pieces for piece in range(1, pieces + 1)]
        levels = np.column_stack(np.unravel_index(cells[:, 2], (*sizes, 1)))[:, :-1]
        return cls(cells, np.ascontiguousarray(levels), np.array(starts))

    def cost(self, rest: int) -> float:
        """The work of factorising the blocks. A slice that is wholly missing needs none."""
        counts = np.diff(self.starts).astype(float)
        return float((counts[counts < rest] ** 3).sum())


@kernel
def _kronecker_times(matrices: Floats, sizes: Integers, vector: Floats) -> Floats:
    """Multiply a vector by the Kronecker product of the padded matrices.

    Each product moves its mode to the back, so the last restores the order.
    """
    for mode in range(sizes.size):
        size = sizes[mode]
        others = vector.size // sizes[mode]
        product = np.zeros(vector.size)
        for row in range(size):
            for other in range(others):
                total = 0.0
                for column in range(size):
                    total += matrices[mode, row, column] * vector[column * others + other]
                product[other * size + row] = total
        vector = product
    return vector


@kernel
def draw_missing_in_place(
    noise: Floats,
    errors: Floats,
    blocks: Blocks,
    group_precisions: Floats,
    level_precision: Floats,
    sizes: Integers,
    precisions: Floats,
    roots: Floats,
) -> None:
    """Draw each block of missing errors from its normal conditional given all other cells.

    noise: (m,); `precisions` and the Cholesky `roots` of the covariances are padded to
    (modes of the rest, largest size, largest size).
    """
    rest = errors.shape[2]
    for block in range(blocks.starts.size - 1):
        start = blocks.starts[block]
        stop = blocks.starts[block + 1]
        group = blocks.cells[start, 0]
        level = blocks.cells[start, 1]
        own = group_precisions[group] * level_precision[level, level]
        # The slice's conditional mean, less its value.
        gap = np.zeros(rest)
        for other in range(errors.shape[1]):
            weight = level_precision[level, other] / level_precision[level, level]
            for cell in range(rest):
                gap[cell] -= weight * errors[group, other, cell]

        if stop - start == rest:
            fresh = _kronecker_times(roots, sizes, noise[start:stop])
            for cell in range(rest):
                errors[group, level, cell] += gap[cell] + fresh[cell] / math.sqrt(own)
            continue
        pull = _kronecker_times(precisions, sizes, gap)
        gradient = np.empty(stop - start)
        precision = np.empty((stop - start, stop - start))
        for i in range(start, stop):
            gradient[i - start] = own * pull[blocks.cells[i, 2]]
            for j in range(start, i + 1):
                entry = own
                for mode in range(sizes.size):
                    entry *= precisions[mode, blocks.levels[i, mode], blocks.levels[j, mode]]
                precision[i - start, j - start] = entry
        increment = gaussian_increment(noise[start:stop], gradient, precision)
        for i in range(start, stop):
            errors[group, level, blocks.cells[i, 2]] += increment[i - start]
