"""Each Kronecker shortcut against the dense calculation."""

import numpy as np
import pytest
from dense import affine_moments, kronecker, random_covariance
from monte_carlo import FALSE_ALARM
from scipy import stats

from pymc_multiway.custom_steps.kernels import draw_log_scale, modes
from pymc_multiway.custom_steps.kernels.array import ArrayDesign, Blocks, draw_missing_in_place


def test_tucker_product_and_gram_matrix(rng):
    shape = (3, 2, 2, 4)
    operators = [random_covariance(rng, 3), None, np.array([2, 0.5]), random_covariance(rng, 4)]
    dense = kronecker([operators[0], np.eye(2), np.diag(operators[2]), operators[3]])
    outer = kronecker([rng.standard_normal(size) for size in shape]).reshape(shape)
    covariates = [outer, rng.standard_normal(shape), np.ones(shape), rng.standard_normal(shape)]
    X = np.reshape(covariates, (4, -1))
    design = ArrayDesign(covariates, shape)
    np.testing.assert_allclose(modes.tucker(operators, covariates[1]).ravel(), dense @ X[1])
    np.testing.assert_allclose(design.gram(operators), X @ dense @ X.T)
    np.testing.assert_allclose(design.times(np.arange(4.0)).ravel(), np.arange(4) @ X)
    assert [position for position, _ in design._general] == [1, 3]


@pytest.mark.parametrize("cells", [[0, 2, 5], range(6)], ids=["part of a slice", "a whole slice"])
def test_missing_cells(rng, cells):
    level, *rest = (random_covariance(rng, size) for size in (4, 2, 3))
    weights = np.array([2, 0.5])
    errors = rng.standard_normal((2, 4, 6))
    sizes = np.array([2, 3])
    holes = np.zeros(errors.shape, dtype=bool)
    holes[1, 2, cells] = True
    precisions, roots = np.zeros((2, 2, 3, 3))
    for k, (size, covariance) in enumerate(zip(sizes, rest, strict=True)):
        precisions[k, :size, :size] = np.linalg.inv(covariance)
        roots[k, :size, :size] = np.linalg.cholesky(covariance)

    def draw(noise):
        new = errors.copy()
        blocks = Blocks.of(holes, sizes)
        draw_missing_in_place(
            noise, new, blocks, weights, np.linalg.inv(level), sizes, precisions, roots
        )
        return new[holes]

    dense = np.linalg.inv(kronecker([np.diag(1 / weights), level, *rest]))[holes.ravel()]
    covariance = np.linalg.inv(dense[:, holes.ravel()])
    actual = affine_moments(draw, holes.sum())
    np.testing.assert_allclose(actual[0], -covariance @ dense[:, ~holes.ravel()] @ errors[~holes])
    np.testing.assert_allclose(actual[1], covariance, atol=1e-12)


@pytest.mark.parametrize(
    ("power", "up", "down"),
    [(0, 1, 1), (3, 2, 0), (-3, 0, 2), (-200, 3, 50), (5, 0.1, 2), (0.1, 1e-3, 1e-3)],
)
def test_rescaling_is_generalised_inverse_gaussian(rng, power, up, down):
    draws = [draw_log_scale(rng, float(power), float(up), float(down)) for _ in range(10_000)]
    grid = np.linspace(-15, 15, 300_001)
    log_density = power * grid - up * np.exp(grid) - down * np.exp(-grid)
    cdf = np.exp(log_density - log_density.max()).cumsum()
    assert stats.kstest(np.interp(draws, grid, cdf / cdf[-1]), "uniform").pvalue > FALSE_ALARM
