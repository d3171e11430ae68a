"""Each operation on packed pairs against the same on matrices."""

import numpy as np
import pytest

from pymc_multiway.custom_steps.kernels.network import pairs


# Sizes on both sides of a tile and of a vector's width, odd ranks, and repeated networks.
@pytest.mark.parametrize(
    ("layers", "n", "rank"), [(1, 3, 1), (1, 8, 2), (3, 9, 3), (2, 70, 0), (1, 75, 4)]
)
def test_packed_operations(rng, layers, n, rank):
    E, X = rng.standard_normal((2, layers, n, n))
    a, b = rng.standard_normal((2, n))
    U, V = rng.standard_normal((2, rank, n))
    packed, other = (pairs.pack_pairs(x.reshape(-1, n)) for x in (E, X))
    weighted = 2 * E - 0.7 * E.swapaxes(1, 2)

    np.testing.assert_allclose(pairs.margins_of(packed, n), [E.sum((0, 2)), E.sum((0, 1))])
    np.testing.assert_allclose(pairs.times_columns(packed, 2.0, -0.7, V), V @ weighted.sum(0).T)
    assert pairs.inner(other, packed, 2.0, -0.7, n) == pytest.approx(np.vdot(X, weighted))
    np.testing.assert_array_equal(
        packed[1, pairs.diagonal_places(packed, n)], E.diagonal(0, 1, 2).ravel()
    )

    pairs.subtract_margins(packed, a, b)
    pairs.subtract_product(packed, U, V)
    expected = E - a[:, None] - b - U.T @ V
    np.testing.assert_allclose(pairs.unpack_pairs(packed, n), expected.reshape(-1, n))
