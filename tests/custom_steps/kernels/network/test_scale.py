import numpy as np
import pytest
from monte_carlo import assert_agree, chain_means

from pymc_multiway.custom_steps.kernels.network import draw_scale


@pytest.mark.parametrize(("linear", "root"), [(0, 0), (6, 0), (-6, 0), (3, -2)])
def test_repeated_moves_sample_the_orbit(rng, linear, root):
    dimension = 9
    quadratic = 4.0
    position = 1.0
    path = []
    for _ in range(40_000):
        here = quadratic * position**2, linear * position, root * np.sqrt(position)
        position *= draw_scale(rng, dimension, *here)[0]
        path.append([position, position**2])
    g = np.linspace(0, 8, 8001)
    density = g ** (dimension - 1) * np.exp(-quadratic * g**2 - linear * g - root * np.sqrt(g))
    assert_agree(chain_means([path]), (np.array([g, g**2]) @ density / density.sum(), 0))
