"""The array of a CP (PARAFAC) decomposition."""

import math
from collections.abc import Sequence

import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from ._factor_start import as_factor

_CELLS_AT_ONCE = 200_000
_PARTS = 10


def cp_product(*factors: TensorLike, cells: Sequence[TensorLike] | None = None) -> TensorVariable:
    """The array ``sum_r U1[i, r] U2[j, r] ...`` from one m x R matrix for each mode.

    ``cp_product(U, U, V)`` is the stack of symmetric matrices U diag(v[t]) U'.

    Parameters
    ----------
    *factors
        An m x R matrix for each of two or more modes. One matrix may serve several modes.
    cells
        For each mode, a vector with the position from 0 of each cell's level. The product is then
        computed at these cells alone, and the array is never formed.

    Returns
    -------
    TensorVariable
        The array, with an axis for each matrix, or the vector of its `cells`.
    """
    matrices = [as_factor(factor) for factor in factors]
    *first, last = matrices
    if not first or any(matrix.ndim != 2 for matrix in matrices):
        raise ValueError("cp_product: give a matrix for each of at least two modes.")
    if cells is not None:
        return _at_cells(matrices, cells)
    rows = first[0]
    for matrix in first[1:]:
        rows = (rows[:, None] * matrix).reshape((-1, last.shape[1]))
    return (rows @ last.T).reshape([matrix.shape[0] for matrix in matrices])


def _at_cells(matrices: list[TensorVariable], cells: Sequence[TensorLike]) -> TensorVariable:
    levels = [pt.as_tensor(own) for own in cells]
    are_positions = all(own.ndim == 1 and "int" in own.dtype for own in levels)
    lengths = {own.type.shape for own in levels} - {(None,)}
    if len(levels) != len(matrices) or not are_positions or len(lengths) > 1:
        raise ValueError(
            f"cp_product: `cells` must be {len(matrices)} vectors of whole numbers, one for each "
            "matrix and all of one length."
        )
    counts = [own.type.shape[0] for own in levels]
    count = counts[0]
    if None in counts or count <= _CELLS_AT_ONCE:
        return _product_of_rows(matrices, levels)
    # The gathered rows take many times the memory of the cells, so a long list goes in parts.
    size = math.ceil(count / _PARTS)
    parts = ([own[start : start + size] for own in levels] for start in range(0, count, size))
    return pt.concatenate([_product_of_rows(matrices, part) for part in parts])


def _product_of_rows(
    matrices: list[TensorVariable], levels: list[TensorVariable]
) -> TensorVariable:
    first, *others = (matrix[own] for matrix, own in zip(matrices, levels, strict=True))
    return math.prod(others, start=first).sum(1)


def cp_rms(*factors: TensorLike) -> TensorVariable:
    """The root mean square of `cp_product`, which is identified although the factors are not.

    Parameters
    ----------
    *factors
        An m x R matrix for each mode.

    Returns
    -------
    TensorVariable
        A scalar, computed without forming the array.
    """
    grams = [(U[:, :, None] * U[:, None, :]).mean(0) for U in map(as_factor, factors)]
    return pt.sqrt(math.prod(grams[1:], start=grams[0]).sum())
