"""The packed latent kernels on more pairs than one block holds."""

import numpy as np
import pytest
from scipy import stats

from pymc_multiway.custom_steps.kernels.network import (
    Limits,
    draw_sides_in_place,
    log_probability,
    pack_pairs,
    surer_sides,
)
from pymc_multiway.custom_steps.kernels.network.pairs import diagonal_places

N = 90
RHO = 0.6
SIGMA2 = 1.7
DEVIATION = np.sqrt(SIGMA2 * (1 - RHO**2))


@pytest.fixture(params=["signs", "bounds"])
def cells(request, rng):
    mean, latent = rng.standard_normal((2, N, N)) * 2
    signs = pack_pairs(np.sign(latent) * (rng.random((N, N)) < 0.8) * (1 - np.eye(N)))
    bounds = np.array([np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)])
    limits = Limits(
        signs.astype(np.int8), bounds if request.param == "bounds" else np.empty((0, 0, 0))
    )
    return (pack_pairs(latent), pack_pairs(latent - mean), limits), bounds


def conditional(latent, errors, bounds, sides):
    pair = np.arange(sides.size)
    center = (latent - errors)[sides, pair] + RHO * errors[1 - sides, pair]
    return center, *((bounds[:, sides, pair] - center) / DEVIATION)


def test_the_probability_of_the_surer_sides(cells):
    (latent, errors, limits), bounds = cells
    sides = surer_sides(latent, errors, limits, SIGMA2)
    depth = np.minimum(latent - errors - bounds[0], bounds[1] - latent + errors)
    np.testing.assert_array_equal(sides, depth.argmax(0))
    _, lower, upper = conditional(latent, errors, bounds, sides)
    expected = (stats.norm.logsf(lower) + stats.norm.logcdf(upper)).sum()
    assert log_probability(latent, errors, limits, sides, SIGMA2, RHO) == pytest.approx(
        expected, 1e-12
    )


def test_the_draws_are_truncated_normal(cells, rng):
    (latent, errors, limits), bounds = cells
    sides = surer_sides(latent, errors, limits, SIGMA2)
    mean = latent - errors
    center, lower, upper = conditional(latent, errors, bounds, sides)
    draw_sides_in_place(rng, latent, errors, limits, sides, 1, N, RHO, SIGMA2)
    drawn = (latent[sides, np.arange(sides.size)] - center) / DEVIATION
    quantiles = np.delete(stats.truncnorm.cdf(drawn, lower, upper), diagonal_places(latent, N))
    assert stats.kstest(quantiles, "uniform").pvalue > 1e-3
    np.testing.assert_allclose(latent - errors, mean)


def test_rounding_does_not_choose_between_equal_means(rng):
    latent = pack_pairs(rng.exponential(size=(N, N)))
    limits = Limits(np.ones(latent.shape, np.int8), np.empty((0, 0, 0)))
    assert not surer_sides(latent, latent - 0.3, limits, SIGMA2).any()
