import numpy as np
import pymc as pm
import pytest
from dense import kronecker, random_covariance
from monte_carlo import assert_agree, independent_means
from scipy import stats

from pymc_multiway.distributions import ArrayNormal

FAST = {"mode": "FAST_COMPILE"}


@pytest.fixture
def case(rng):
    covariances = [random_covariance(rng, 2), None, np.array([0.5, 3]), random_covariance(rng, 3)]
    dense = 1.7 * kronecker([covariances[0], np.eye(2), np.diag(covariances[2]), covariances[3]])
    return rng.standard_normal((2, 2, 2, 3)), covariances, dense


def test_logp_matches_the_dense_normal(rng, case):
    mean, covariances, dense = case
    values = rng.standard_normal((3, *mean.shape))
    expected = stats.multivariate_normal(mean.ravel(), dense).logpdf(values.reshape(3, -1))
    actual = pm.logp(ArrayNormal.dist(mean, covariances, 1.7), values).eval(**FAST)
    np.testing.assert_allclose(actual, expected)


def test_draws_have_the_kronecker_covariance(rng, case):
    mean, covariances, dense = case
    draws = pm.draw(ArrayNormal.dist(mean, covariances, 1.7, size=10_000), random_seed=rng, **FAST)
    errors = (draws - mean).reshape(len(draws), -1)
    assert_agree(independent_means(errors[:, :, None] * errors[:, None]), (dense, 0))


def test_missing_cells_become_a_variable(rng, case):
    mean, covariances, dense = case
    values = rng.standard_normal(mean.shape)
    holes = rng.random(mean.shape) < 0.3
    with pm.Model() as model, pytest.warns(UserWarning, match="missing values"):
        ArrayNormal("Y", mean, covariances, 1.7, observed=np.where(holes, np.nan, values))
    expected = stats.multivariate_normal(mean.ravel(), dense).logpdf(values.ravel())
    assert model.compile_logp(**FAST)({"Y_unobserved": values[holes]}) == pytest.approx(expected)


def test_one_matrix_can_serve_two_modes(rng):
    with pm.Model():
        shared = pm.Data("shared", random_covariance(rng, 3))
        assert pm.draw(ArrayNormal("Y", 0, [shared, shared]), **FAST).shape == (3, 3)


def test_a_covariance_must_fit_its_mode():
    with pytest.raises(ValueError, match="covariance 1 does not fit"):
        ArrayNormal.dist(0, [None, np.eye(2)], shape=(2, 3))
