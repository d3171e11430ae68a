import numpy as np
import pymc as pm
import pytest
from dense import dyadic_covariance
from monte_carlo import assert_agree, independent_means
from scipy import stats

from pymc_multiway.distributions import DyadicNormal

FAST = {"mode": "FAST_COMPILE"}


@pytest.mark.parametrize("rho", [-0.8, 0, 0.6])
def test_latent_logp_matches_the_dense_normal(rng, rho):
    mean, value = rng.standard_normal((2, 4, 4))
    dense = stats.multivariate_normal(mean.ravel(), dyadic_covariance(4, rho, 1.7))
    actual = pm.logp(DyadicNormal.dist(mean, rho, 1.7), value).eval(**FAST)
    assert actual == pytest.approx(dense.logpdf(value.ravel()))


@pytest.mark.parametrize("masked", [False, True])
def test_observed_logp_integrates_out_the_diagonal_and_holes(rng, masked):
    mean, value = rng.standard_normal((2, 4, 4))
    holes = np.zeros((4, 4), dtype=bool)
    holes[[0, 1, 2], [1, 0, 3]] = True
    observed = np.ma.array(value, mask=holes) if masked else np.where(holes, np.nan, value)
    with pm.Model() as model:
        DyadicNormal("Y", mean, 0.6, 1.7, observed=observed)
    kept = ~holes & ~np.eye(4, dtype=bool)
    covariance = dyadic_covariance(4, 0.6, 1.7)[np.ix_(kept.ravel(), kept.ravel())]
    expected = stats.multivariate_normal(mean[kept], covariance).logpdf(value[kept])
    assert model.logp().eval(**FAST) == pytest.approx(expected)
    assert not model.free_RVs


def test_draws_have_the_stated_covariance(rng):
    mean = rng.standard_normal((3, 3))
    draws = pm.draw(DyadicNormal.dist(mean, -0.5, 2.0, size=20_000), random_seed=rng, **FAST)
    errors = (draws - mean).reshape(-1, 9)
    products = errors[:, :, None] * errors[:, None]
    assert_agree(independent_means(products), (dyadic_covariance(3, -0.5, 2.0), 0))


def test_a_scalar_mean_takes_its_shape_from_dims():
    with pm.Model(coords={"i": range(3), "j": range(3)}):
        assert pm.draw(DyadicNormal("Z", 1.0, dims=("i", "j")), **FAST).shape == (3, 3)


@pytest.mark.parametrize(("mean", "message"), [(0.0, "n x n"), (np.zeros((2, 3)), "square")])
def test_the_shape_must_be_known_and_square(mean, message):
    with pytest.raises(ValueError, match=message):
        DyadicNormal.dist(mean)
