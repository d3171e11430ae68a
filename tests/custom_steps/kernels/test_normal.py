import numba
import numpy as np
import pytest
from monte_carlo import FALSE_ALARM
from scipy import special, stats

from pymc_multiway.custom_steps.kernels.normal import (
    draw_between,
    draw_excess,
    log_cdf,
    sum_log_cdf,
)


@numba.njit
def excesses(rng, bound, count):
    return [draw_excess(rng, bound) for _ in range(count)]


@numba.njit
def betweens(rng, lower, upper, count):
    return [draw_between(rng, lower, upper) for _ in range(count)]


def test_log_cdf_is_accurate_everywhere():
    points = np.concatenate([np.linspace(-40, 12, 20_011), -np.logspace(2, 100, 50)])
    actual = [log_cdf(x) for x in points]
    np.testing.assert_allclose(actual, special.log_ndtr(points), rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize("bound", [-40, -1, 0, 0.3, 0.5, 2, 8, 40, 1e3])
def test_excess_has_the_truncated_normal_distribution(rng, bound):
    draws = np.array(excesses(rng, float(bound), 50_000))
    survival = np.exp(special.log_ndtr(-bound - draws) - special.log_ndtr(-bound))
    assert stats.kstest(survival, "uniform").pvalue > FALSE_ALARM


@pytest.mark.parametrize("bound", [1e8, 1e200])
def test_excess_is_exponential_where_the_sum_would_round(rng, bound):
    draws = np.array(excesses(rng, bound, 50_000))
    assert stats.kstest(draws * bound, "expon").pvalue > FALSE_ALARM


@pytest.mark.parametrize(
    "bounds",
    [(-np.inf, np.inf), (-np.inf, -30), (-0.2, 1), (-1, 3), (1, 1.5), (1, 4), (-50.01, -50)],
)
def test_draws_between_two_bounds(rng, bounds):
    draws = betweens(rng, *map(float, bounds), 20_000)
    assert stats.kstest(draws, stats.truncnorm(*bounds).cdf).pvalue > FALSE_ALARM


def test_the_vectorised_sum_of_log_cdfs():
    values = np.concatenate([np.linspace(-40, 12, 2001), [-1e3, -1e9, 1e9, np.inf]])
    singly = [sum_log_cdf(np.array([x])) for x in values]
    np.testing.assert_allclose(singly, stats.norm.logcdf(values), rtol=1e-12, atol=1e-12)
    assert sum_log_cdf(values[:2001]) == pytest.approx(sum(singly[:2001]), rel=1e-12)
