"""The likelihood of a pair of intervals, against SciPy and against adaptive quadrature."""

from itertools import product

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import log_ndtr

from pymc_multiway.distributions.families import log_interval_pair

INF = np.inf


def one_pair(first, second, rho):
    return log_interval_pair(np.array([first], float).T, np.array([second], float).T, rho).item()


@pytest.mark.parametrize("rho", [-0.95, 0.0, 0.6])
def test_rectangles_have_scipys_probability(rho):
    intervals = [(-INF, 0), (0, INF), (-INF, -0.7), (0.4, INF), (-0.3, 1.1), (0, 2), (-INF, INF)]
    first, second = np.array(list(product(intervals, repeat=2))).transpose(1, 2, 0)
    normal = stats.multivariate_normal(cov=[[1, rho], [rho, 1]], abseps=1e-9, releps=1e-9)
    lower, upper = np.stack([first, second], -1).clip(-12, 12)
    expected = normal.cdf(upper, lower_limit=lower)
    np.testing.assert_allclose(np.exp(log_interval_pair(first, second, rho)), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("h", "k", "rho"),
    [(-6, -6, 0.5), (-3, -3, -0.9), (-1, -1, -0.999), (-30, 2, 0.8), (3, -9, 0.99), (-7, 9, -0.95)],
)
def test_a_rare_pair_keeps_its_digits(h, k, rho):
    def log_integrand(x):
        return -(x**2) / 2 + log_ndtr((k - rho * x) / np.sqrt(1 - rho**2))

    peak = optimize.minimize_scalar(lambda x: -log_integrand(x), bounds=(-60, h)).x
    top = log_integrand(peak)
    breaks = peak - np.geomspace(1e-4, 1, 5)
    area, _ = integrate.quad(lambda x: np.exp(log_integrand(x) - top), peak - 9, h, points=breaks)
    expected = top + np.log(area / np.sqrt(2 * np.pi))
    assert expected < np.log(1e-8)
    assert one_pair((-INF, h), (-INF, k), rho) == pytest.approx(expected, abs=1e-6)
    assert one_pair((-k, INF), (-INF, h), -rho) == pytest.approx(expected, abs=1e-6)


def test_a_known_value_has_a_density():
    normal = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]])
    assert one_pair((0.5, 0.5), (-1, -1), 0.6) == pytest.approx(normal.logpdf([0.5, -1]))
    along_a_line = np.log(integrate.quad(lambda x: normal.pdf([0.5, x]), -INF, -1)[0])
    assert one_pair((0.5, 0.5), (-INF, -1), 0.6) == pytest.approx(along_a_line)
    assert one_pair((-INF, -1), (0.5, 0.5), 0.6) == pytest.approx(along_a_line)
    assert one_pair((-INF, INF), (0.5, 0.5), 0.6) == pytest.approx(stats.norm.logpdf(0.5))
