"""Each family's formulas agree with the ties that it simulates."""

import numpy as np
import pytest
from monte_carlo import assert_agree, independent_means
from scipy import stats

from pymc_multiway.distributions.families import FAMILIES


@pytest.mark.parametrize("name", ["normal", "binary", "tobit"])
def test_the_expected_tie(name, rng):
    mean = np.array([-1.0, 0.0, 0.7])
    ties = FAMILIES[name].simulate(rng.normal(mean, 1.5, (20_000, 3)), None, None)
    assert_agree(independent_means(ties), (FAMILIES[name].expected(mean, 1.5), 0))


@pytest.mark.parametrize(
    ("name", "ties", "expected"),
    [
        ("normal", [1.0, np.nan], [stats.norm.logpdf(1, 30, 0.5), np.nan]),
        ("binary", [0.0, 1.0], [stats.norm.logcdf(-60), 0.0]),
        ("tobit", [0.0, 2.0], [stats.norm.logcdf(-60), stats.norm.logpdf(2, 30, 0.5)]),
    ],
)
def test_the_likelihood_keeps_its_digits_far_in_a_tail(name, ties, expected):
    np.testing.assert_allclose(FAMILIES[name].log_likelihood(np.array(ties), 30, 0.5), expected)
