"""A network's cells packed by pair, so that no pass has to read a matrix across its rows.

A packed array is (2, pairs). For each i, and each j up to and including i, side 0 holds the cell
(i, j) and side 1 the cell (j, i), so both hold the diagonal. Repeated networks follow each other.
Indices are unsigned, since Numba's check for negative ones keeps loops from vectorising.
"""

import numpy as np

from ..jit import Floats, Integers, inlined, kernel

# Rows that are transposed together: one cache line of each column.
_TILE = 8
# Pairs that stay in the first-level cache from one loop to the next.
BLOCK = 512


@inlined
def row_start(row: int, nodes: int) -> tuple[np.uint64, np.uint64]:
    """The node of a row of the (T n, n) matrix, and where its pairs begin."""
    i = row % nodes
    return np.uint64(i), np.uint64(((row - i) * (nodes + 1) + i * (i + 1)) // 2)


@inlined
def count_rows(packed: Floats, nodes: int) -> int:
    """The number of rows, T n, of the matrix that was packed."""
    return 2 * packed.shape[1] // (nodes + 1)


@inlined
def _copy(matrix: Floats, packed: Floats, is_packing: bool) -> None:
    nodes = matrix.shape[1]
    starts = np.empty(_TILE, np.uint64)
    for top in range(0, len(matrix), nodes):
        layer = matrix[top : top + nodes]
        for first in range(0, nodes, _TILE):
            count = min(_TILE, nodes - first)
            for k in range(count):
                i, start = row_start(top + first + k, nodes)
                starts[k] = start
                for j in range(i + np.uint64(1)):
                    if is_packing:
                        packed[0, start + j] = layer[i, j]
                    else:
                        layer[i, j] = packed[0, start + j]
            for j in range(np.uint64(first + count)):
                for k in range(np.uint64(max(int(np.int64(j)) - first, 0)), np.uint64(count)):
                    if is_packing:
                        packed[1, starts[k] + j] = layer[j, np.uint64(first) + k]
                    else:
                        layer[j, np.uint64(first) + k] = packed[1, starts[k] + j]


@kernel
def pack_into(matrix: Floats, packed: Floats) -> None:
    """Copy a (T n, n) matrix into `packed` (2, pairs)."""
    _copy(matrix, packed, True)


@kernel
def _unpack_into(packed: Floats, matrix: Floats) -> None:
    _copy(matrix, packed, False)


# NumPy allocates these results, since it asks for huge pages and Numba does not.
def pack_pairs(matrix: Floats | Integers) -> Floats:
    """A (T n, n) matrix packed by pair, as (2, pairs)."""
    packed = np.empty((2, len(matrix) * (matrix.shape[1] + 1) // 2))
    pack_into(np.ascontiguousarray(matrix, float), packed)
    return packed


def unpack_pairs(packed: Floats, nodes: int) -> Floats:
    """The (T n, n) matrix of packed cells."""
    matrix = np.empty((2 * packed.shape[1] // (nodes + 1), nodes))
    _unpack_into(packed, matrix)
    return matrix


@kernel
def diagonal_places(packed: Floats, nodes: int) -> Integers:
    """The position among the pairs of each diagonal cell, (T n,)."""
    places = np.empty(count_rows(packed, nodes), np.int64)
    for row in range(places.size):
        i, start = row_start(row, nodes)
        places[row] = start + i
    return places


@kernel
def subtract_margins(packed: Floats, senders: Floats, receivers: Floats) -> None:
    """Take a 1' + 1 b' from the cells."""
    for row in range(count_rows(packed, senders.size)):
        i, start = row_start(row, senders.size)
        sender = senders[i]
        receiver = receivers[i]
        for j in range(i + np.uint64(1)):
            packed[0, start + j] -= sender + receivers[j]
            packed[1, start + j] -= senders[j] + receiver


@kernel
def subtract_product(packed: Floats, left: Floats, right: Floats) -> None:
    """Take U V' from the cells. left, right: U' and V', (k, n)."""
    rank, nodes = left.shape
    for row in range(count_rows(packed, nodes)):
        i, start = row_start(row, nodes)
        # Two columns share a pass; the last of an odd number is paired with nothing.
        for k in range(0, rank, 2):
            m = min(k + 1, rank - 1)
            u = left[k, i]
            v = right[k, i]
            next_u = (m - k) * left[m, i]
            next_v = (m - k) * right[m, i]
            for j in range(i + np.uint64(1)):
                packed[0, start + j] -= u * right[k, j] + next_u * right[m, j]
                packed[1, start + j] -= v * left[k, j] + next_v * left[m, j]


@kernel
def margins_of(packed: Floats, nodes: int) -> Floats:
    """The row sums and the column sums: (2, n)."""
    margins = np.zeros((2, nodes))
    for row in range(count_rows(packed, nodes)):
        i, start = row_start(row, nodes)
        sent = received = packed[0, start + i]
        for j in range(i):
            out = packed[0, start + j]
            back = packed[1, start + j]
            sent = sent + out
            received = received + back
            margins[0, j] += back
            margins[1, j] += out
        margins[0, i] += sent
        margins[1, i] += received
    return margins


@kernel
def times_columns(packed: Floats, own: float, reverse: float, columns: Floats) -> Floats:
    """``(own E + reverse E') v`` for each of the columns (k, n), summed over repeated networks."""
    rank, nodes = columns.shape
    result = np.zeros((rank, nodes))
    for row in range(count_rows(packed, nodes)):
        i, start = row_start(row, nodes)
        for k in range(rank):
            own_i = own * columns[k, i]
            reverse_i = reverse * columns[k, i]
            total = (own_i + reverse_i) * packed[0, start + i]
            for j in range(i):
                out = packed[0, start + j]
                back = packed[1, start + j]
                total += (own * out + reverse * back) * columns[k, j]
                result[k, j] += own_i * back + reverse_i * out
            result[k, i] += total
    return result


@kernel
def inner(left: Floats, right: Floats, own: float, reverse: float, nodes: int) -> float:
    """``<left, own right + reverse right'>`` over the cells."""
    straight = crossed = 0.0
    for pair in range(left.shape[1]):
        straight += left[0, pair] * right[0, pair] + left[1, pair] * right[1, pair]
        crossed += left[0, pair] * right[1, pair] + left[1, pair] * right[0, pair]
    twice = 0.0
    for pair in diagonal_places(left, nodes):
        twice += left[0, pair] * right[0, pair]
    return own * (straight - twice) + reverse * (crossed - twice)
