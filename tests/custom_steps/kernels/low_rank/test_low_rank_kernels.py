import numpy as np
import pytest
from dense import affine_moments, random_covariance
from scipy import optimize, stats

from pymc_multiway.custom_steps.kernels.low_rank import (
    RowPriors,
    cp_array,
    cp_average,
    log_likelihood,
    ordered_hamiltonian,
    scan_factors_in_place,
    update_factors_in_place,
)


@pytest.mark.parametrize("mode", range(4))
@pytest.mark.parametrize("has_holes", [False, True])
def test_a_factor_matrix_against_the_dense_regression(rng, mode, has_holes):
    shape = (3, 2, 4, 2)
    starts = np.array([0, 3, 5, 9, 11])
    seen = (rng.random(shape) > 0.4 * has_holes).astype(float).ravel()
    targets = seen * rng.standard_normal(seen.size)
    stacked, means = rng.standard_normal((2, 11, 2))
    precisions = np.array([random_covariance(rng, 2) for _ in shape])
    rows = slice(*starts[mode : mode + 2])

    def draw(own):
        noise = np.zeros((11, 2))
        new = stacked.copy()
        noise[rows] = own.reshape(-1, 2)
        mask = seen if has_holes else np.empty(0)
        update_factors_in_place(
            noise, 0, targets, mask, 1.7, new, starts, np.array([mode]), means, precisions
        )
        return new[rows].ravel()

    def product(own):
        factors = np.split(stacked, starts[1:-1])
        factors[mode] = own.reshape(-1, 2)
        return np.einsum("ir,jr,kr,lr->ijkl", *factors).ravel() * seen

    X = np.array(list(map(product, np.eye(2 * shape[mode]))))
    prior = np.kron(np.eye(shape[mode]), precisions[mode])
    covariance = np.linalg.inv(X @ X.T / 1.7 + prior)
    actual = affine_moments(draw, len(X))
    np.testing.assert_allclose(
        actual[0], covariance @ (X @ targets / 1.7 + prior @ means[rows].ravel())
    )
    np.testing.assert_allclose(actual[1], covariance, atol=1e-12)


def test_the_average_of_products(rng):
    draws = [rng.standard_normal((7, size, 2)) for size in (3, 2, 4)]
    expected = np.mean([cp_array(own) for own in zip(*draws, strict=True)], axis=0)
    np.testing.assert_allclose(cp_average(draws), expected)


@pytest.mark.parametrize("spread", [1, 30])
def test_the_ordered_likelihood_holds_in_the_tails(rng, spread):
    edges = np.array([-np.inf, -1, 0.5, 0.51, np.inf])
    counts = np.array([300, 500, 3, 200])
    means = spread * rng.standard_normal(counts.sum())
    levels = np.repeat(range(4), counts)
    # A truncated normal's density at any point of its interval gives the interval's probability.
    lower = edges[levels] - means
    upper = edges[levels + 1] - means
    inside = np.clip(0, lower, upper)
    expected = (stats.norm.logpdf(inside) - stats.truncnorm.logpdf(inside, lower, upper)).sum()
    assert log_likelihood(means, counts, edges, 0, 3) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("has_holes", [False, True])
def test_a_scan_returns_the_misfit_of_its_factors(rng, has_holes):
    starts = np.array([0, 3, 5, 9])
    seen = (rng.random(24) > 0.4 * has_holes).astype(float)
    targets = seen * rng.standard_normal(24)
    stacked = rng.standard_normal((9, 2))
    identities = np.array([np.eye(2)] * 3)
    priors = RowPriors(starts, np.array([3.0, 0, 3]), identities, 0 * stacked, identities.copy())
    mask = seen if has_holes else np.empty(0)
    misfits = scan_factors_in_place(rng, np.ones(3), -0.5, 2, targets, mask, stacked, priors)
    errors = seen * (targets - cp_array(np.split(stacked, starts[1:-1])).ravel())
    assert misfits[-1] == pytest.approx(errors @ errors)


def test_the_ordered_gradient_against_differences(rng):
    levels = rng.integers(-1, 4, size=(2, 10))
    offset = rng.standard_normal((2, 10))
    design = rng.standard_normal((1, 20))
    cells = ordered_hamiltonian.Cells(levels, offset, design, np.array([-1.0, 0.2, 0.7]))
    position = 0.8 * rng.standard_normal(17)

    def by_scipy(position):
        U, V = np.split(position[:14].reshape(7, 2), [5])
        later, earlier = np.tril_indices(5, -1)
        means = offset + V @ (U[later] * U[earlier]).T + position[14] * design.reshape(2, 10)
        edges = np.r_[-np.inf, position[15] + np.exp(position[16]) * cells.spacing, np.inf]
        upper = stats.norm.cdf(edges[levels + 1] - means)
        return np.log((upper - stats.norm.cdf(edges[levels] - means))[levels >= 0]).sum()

    value, gradient = ordered_hamiltonian.likelihood_gradient(position, cells, 2)
    assert value == pytest.approx(by_scipy(position))
    differences = optimize.approx_fprime(position, by_scipy, 1e-6)
    np.testing.assert_allclose(gradient, differences, rtol=1e-3, atol=1e-3)
