import numpy as np
import pytest

from pymc_multiway.custom_steps.kernels.network import Limits, inner, pack_pairs, unpack_pairs
from pymc_multiway.custom_steps.kernels.network.overrelaxation import reflect_latent_in_place
from pymc_multiway.custom_steps.kernels.network.pairs import diagonal_places


def test_reflections_keep_signs_energy_and_errors(rng):
    n = 40
    rho = 0.7
    variance = 0.8
    mean, start = rng.standard_normal((2, n, n))
    signs = pack_pairs(np.sign(start) * (rng.random((n, n)) < 0.8) * (1 - np.eye(n)))
    limits = Limits(signs.astype(np.int8), np.empty((0, 0, 0)))
    latent = pack_pairs(start)
    errors = pack_pairs(start - mean)
    spares = 2 * variance * rng.standard_exponential(latent.shape[1])

    def energy():
        return (
            inner(errors, errors, 1.0, -rho, n)
            + np.delete(spares, diagonal_places(latent, n)).sum()
        )

    before = energy()
    for _ in range(3):
        reflect_latent_in_place(spares, latent, errors, limits, n, rho)
    end = unpack_pairs(latent, n)
    assert (end != start).all()
    assert (signs * latent >= 0).all()
    np.testing.assert_allclose(errors, pack_pairs(end - mean))
    assert energy() == pytest.approx(before)
