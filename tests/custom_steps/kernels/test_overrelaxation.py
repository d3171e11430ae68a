import numpy as np
import pytest

from pymc_multiway.custom_steps.kernels.dyadic_errors import weigh_errors
from pymc_multiway.custom_steps.kernels.latent import pack_pairs, unpack_pairs
from pymc_multiway.custom_steps.kernels.overrelaxation import reflect_latent_in_place


@pytest.mark.parametrize("spread", [1, 100])
def test_reflections_keep_signs_and_energy(rng, spread):
    rho, sigma2 = 0.6, 1.7
    variance = sigma2 * (1 - rho**2)
    start, mean = rng.standard_normal((7, 7)), spread * rng.standard_normal((7, 7))
    signs = pack_pairs(np.sign(start) * (rng.random((7, 7)) < 0.8))
    latent, diagonal = pack_pairs(start), start.diagonal().copy()
    spares = variance * rng.chisquare(2, latent.shape)
    weighted = weigh_errors(start - mean, rho, sigma2)
    energy = np.vdot(weighted, start - mean) + spares.sum() / variance

    for _ in range(3):
        reflect_latent_in_place(spares, latent, diagonal, weighted, signs[None], rho, sigma2)
    end = unpack_pairs(latent, diagonal)
    assert (end != start).all()
    assert (signs * latent >= 0).all()
    np.testing.assert_allclose(weighted, weigh_errors(end - mean, rho, sigma2))
    assert np.vdot(weighted, end - mean) + spares.sum() / variance == pytest.approx(energy)
