import numpy as np
import pytest
from dense import random_covariance
from monte_carlo import assert_agree, independent_means
from scipy import stats

from pymc_multiway.custom_steps.kernels import draw_inverse_wishart, inverse, unpack_covariance


def test_draws_match_scipy(rng):
    scale = random_covariance(rng, 3)
    nu = 4.5
    noise = rng.standard_normal((20_000, 3, 3))
    chi_squares = rng.chisquare([2.5, 3.5, nu], (20_000, 3))
    packed = (draw_inverse_wishart(*pair, scale) for pair in zip(noise, chi_squares, strict=True))
    precisions = np.linalg.inv([unpack_covariance(values) for values in packed])
    twins = stats.wishart(nu, np.linalg.inv(scale)).rvs(20_000, random_state=rng)
    assert_agree(*(independent_means(np.hstack([x, x**2])) for x in (precisions, twins)))


def test_an_indefinite_matrix_is_explained():
    with pytest.raises(FloatingPointError, match="not positive definite"):
        inverse(np.array([[1.0, 2], [2, 1]]))
