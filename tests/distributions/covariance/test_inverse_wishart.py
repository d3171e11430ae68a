import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from dense import random_covariance
from monte_carlo import assert_agree, independent_means
from scipy import stats

from pymc_multiway.distributions import InverseWishart
from pymc_multiway.distributions.covariance import LogCholesky

FAST = {"mode": "FAST_COMPILE"}


@pytest.mark.parametrize(("order", "nu"), [(1, 0.5), (2, 3), (4, 3.5)])
def test_logp_matches_scipy(rng, order, nu):
    scale = random_covariance(rng, order)
    values = np.array([random_covariance(rng, order) for _ in range(3)])
    expected = [stats.invwishart(nu, scale).logpdf(value) for value in values]
    actual = pm.logp(InverseWishart.dist(nu, scale), values).eval(**FAST)
    np.testing.assert_allclose(actual, expected)


def test_indefinite_value_has_no_density():
    assert pm.logp(InverseWishart.dist(3, np.eye(2)), [[1.0, 2], [2, 1]]).eval(**FAST) == -np.inf


def test_draws_have_wishart_precisions(rng):
    scale = random_covariance(rng, 3)
    draws = pm.draw(InverseWishart.dist(3.5, scale, size=20_000), random_seed=rng, **FAST)
    twins = stats.wishart(3.5, np.linalg.inv(scale)).rvs(20_000, random_state=rng)
    assert_agree(
        *(independent_means(list(np.hstack([x, x**2]))) for x in (np.linalg.inv(draws), twins))
    )


def test_transform_inverts_and_states_its_jacobian(rng):
    transform = LogCholesky(3)
    packed = rng.standard_normal(6)
    value = pt.vector()
    backward = transform.backward(value)
    np.testing.assert_allclose(transform.forward(backward).eval({value: packed}, **FAST), packed)

    def triangle(x):
        return backward.eval({value: x}, **FAST)[np.tril_indices(3)]

    jacobian = [(triangle(packed + h) - triangle(packed - h)) / 2e-6 for h in 1e-6 * np.eye(6)]
    stated = transform.log_jac_det(value).eval({value: packed}, **FAST)
    assert stated == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-6)


@pytest.mark.parametrize("scale", [1.0, np.ones((2, 3))])
def test_scale_must_be_square(scale):
    with pytest.raises(ValueError, match="square"):
        InverseWishart.dist(3, scale)
