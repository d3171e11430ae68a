import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from monte_carlo import assert_agree, independent_means
from scipy import stats

from pymc_multiway.distributions import ProductDirichlet, ProductMultinomial, stick_breaking
from pymc_multiway.distributions.classes import Categories, LogRatios

LEVELS = [3, 1, 2]
FAST = {"mode": "FAST_COMPILE"}
PROBABILITIES = np.array([[0.2, 0.3, 0.5, 1, 0.9, 0.1], [0.6, 0.3, 0.1, 1, 0.4, 0.6]])


def test_the_dirichlets():
    a = np.array([1, 2, 3, 4, 0.5, 2])
    expected = stats.dirichlet(a[:3]).logpdf([0.2, 0.3, 0.5]) + stats.beta(0.5, 2).logpdf(0.9)
    assert pm.logp(ProductDirichlet.dist(a, LEVELS), PROBABILITIES[0]).eval(
        **FAST
    ) == pytest.approx(expected)
    draws = pm.draw(ProductDirichlet.dist(a, LEVELS, shape=(4000, 6)), random_seed=1, **FAST)
    assert_agree(independent_means(draws[:, [0, 2, 4]]), ([1 / 6, 1 / 2, 1 / 5], 0))


def test_the_transform():
    transform = LogRatios(Categories(LEVELS))
    free = pt.vector()
    at = {free: transform.forward(pt.constant(PROBABILITIES[0])).eval(**FAST)}
    np.testing.assert_allclose(transform.backward(free).eval(at, **FAST), PROBABILITIES[0])
    nearby = at[free] + 1e-6 * np.stack([np.eye(3), -np.eye(3)])
    up, down = transform.backward(nearby).eval(**FAST)[..., [0, 1, 4]]
    jacobian = (up - down) / 2e-6
    assert transform.log_jac_det(free).eval(at, **FAST) == pytest.approx(
        np.linalg.slogdet(jacobian)[1]
    )


def test_the_multinomials():
    with pm.Model() as model:
        ProductMultinomial(
            "Y", [0, 1], PROBABILITIES, LEVELS, observed=[[2, 0, np.nan], [0, -1, 1]]
        )
    assert model.logp().eval(**FAST) == pytest.approx(np.log(0.5 * 0.6 * 0.6))
    rows = ProductMultinomial.dist(np.ones(4000, int), PROBABILITIES, LEVELS)
    codes = pm.draw(rows, random_seed=1, **FAST)
    assert not codes[:, 1].any()
    assert_agree(independent_means(codes[:, [0, 0, 2]] == [0, 2, 1]), ([0.6, 0.1, 0.6], 0))


def test_stick_breaking():
    np.testing.assert_allclose(
        stick_breaking(pt.constant([0.5, 0.25])).eval(**FAST), [0.5, 0.125, 0.375]
    )
