"""Each structured normal draw against the dense calculation, exactly."""

import numpy as np
import pytest
from dense import affine_moments, dyadic_covariance, random_covariance
from scipy.linalg import block_diag

from pymc_multiway.custom_steps.kernels.network import (
    RECEIVER,
    SENDER,
    Design,
    DesignMoments,
    draw_factor_columns,
    dyadic_mean,
    impute_errors_in_place,
    linear_effects_increment,
    pack_pairs,
    subtract_mean,
    unpack_pairs,
)

N = 5
RHO = 0.6
SIGMA2 = 1.7
ERROR_PRECISION = np.linalg.inv(dyadic_covariance(N, RHO, SIGMA2))
ONES = np.ones((N, N))


def covariates(rng):
    x = rng.standard_normal((2, N))
    w = rng.standard_normal((2, N, N))
    return [ONES, w[0], ONES * x[0, :, None], ONES * x[1], w[1]]


def test_the_mean_adds_every_term(rng):
    matrices = covariates(rng)
    beta = rng.standard_normal(5)
    effects = rng.standard_normal((N, 2))
    factors = rng.standard_normal((N, 4))
    design = Design.from_matrices(matrices, N)
    expected = np.tensordot(beta, matrices, 1) + effects[:, 1:] + effects[:, 0]
    actual = dyadic_mean(design, beta, effects, np.array([RECEIVER, SENDER]), factors)
    np.testing.assert_allclose(actual, expected + factors[:, :2] @ factors[:, 2:].T)
    assert len(design.dyad) == 2
    packed = pack_pairs(actual)
    subtract_mean(packed, design.packed(), beta, effects, np.array([RECEIVER, SENDER]), factors)
    np.testing.assert_allclose(packed, 0, atol=1e-12)


@pytest.mark.parametrize(
    ("count", "roles"), [(5, [0, 1]), (5, [1, 0]), (5, [0]), (5, [1]), (5, []), (0, [0, 1])]
)
def test_linear_effects(rng, count, roles):
    matrices = covariates(rng)[:count]
    width = len(roles)
    errors = rng.standard_normal((N, N))
    design = Design.from_matrices(matrices, N).packed()
    beta_prior = rng.standard_normal(count), random_covariance(rng, 5)[:count, :count].copy()
    effect_prior = rng.standard_normal((N, width)), random_covariance(rng, 2)[:width, :width].copy()

    def draw(noise):
        beta, effects = linear_effects_increment(
            *(
                noise,
                pack_pairs(errors),
                RHO,
                SIGMA2,
                design,
                DesignMoments.of(design),
                *beta_prior,
            ),
            *(np.array(roles, dtype=np.int64), *effect_prior),
        )
        return np.concatenate([beta, effects.ravel()])

    units = [ONES * (e[:, None] if role == SENDER else e) for e in np.eye(N) for role in roles]
    X = np.reshape(matrices + units, (-1, N * N))
    prior = block_diag(beta_prior[1], np.kron(np.eye(N), effect_prior[1]))
    covariance = np.linalg.inv(X @ ERROR_PRECISION @ X.T + prior)
    gradient = X @ ERROR_PRECISION @ errors.ravel() + np.append(beta_prior[0], effect_prior[0])
    actual = affine_moments(draw, len(X))
    np.testing.assert_allclose(actual[0], covariance @ gradient)
    np.testing.assert_allclose(actual[1], covariance, atol=1e-12)


@pytest.mark.parametrize("role", [SENDER, RECEIVER])
def test_factor_columns_are_a_gibbs_scan(rng, role):
    """Started from the exact conditional of U (or V), the scan returns the same distribution."""
    rank = 2
    relations = rng.standard_normal((N, N))
    factors = rng.standard_normal((N, 2 * rank))
    precision = random_covariance(rng, 2 * rank)
    own = slice(role * rank, (role + 1) * rank)

    def with_own(values):
        result = factors.copy()
        result[:, own] = values.reshape(N, rank)
        return result

    def product(UV):
        return UV[:, :rank] @ UV[:, rank:].T

    X = np.array([product(with_own(unit)).ravel() for unit in np.eye(N * rank)])
    covariance = np.linalg.inv(X @ ERROR_PRECISION @ X.T + np.kron(np.eye(N), precision[own, own]))
    prior_gradient = -(with_own(np.zeros(N * rank)) @ precision)[:, own]
    mean = covariance @ (X @ ERROR_PRECISION @ relations.ravel() + prior_gradient.ravel())

    def scan(noise):
        start = with_own(mean + np.linalg.cholesky(covariance) @ noise[: N * rank])
        errors = pack_pairs(relations - product(start))
        end = draw_factor_columns(
            *(noise[N * rank :].reshape(rank, N), errors, RHO, SIGMA2, start, role),
            *(-start @ precision, precision, 1.0),
        )
        np.testing.assert_allclose(unpack_pairs(errors, N), relations - product(end))
        return end[:, own].ravel()

    actual = affine_moments(scan, 2 * N * rank)
    np.testing.assert_allclose(actual[0], mean)
    np.testing.assert_allclose(actual[1], covariance, atol=1e-12)
    fresh = affine_moments(lambda noise: scan(np.append(np.zeros(N * rank), noise)), N * rank)[1]
    assert np.linalg.matrix_rank(fresh) == N * rank


def test_missing_errors(rng):
    errors = rng.standard_normal((N, N))
    errors[[0, 1, 2, 4], [1, 0, 3, 4]] = np.nan
    holes = np.isnan(errors).ravel()

    def draw(noise):
        filled = pack_pairs(errors)
        impute_errors_in_place(noise, filled, np.argwhere(np.isnan(errors)), N, RHO, SIGMA2)
        return unpack_pairs(filled, N).ravel()[holes]

    covariance = np.linalg.inv(ERROR_PRECISION[np.ix_(holes, holes)])
    mean = -covariance @ ERROR_PRECISION[np.ix_(holes, ~holes)] @ errors.ravel()[~holes]
    actual = affine_moments(draw, holes.sum())
    np.testing.assert_allclose(actual[0], mean, atol=1e-12)
    np.testing.assert_allclose(actual[1], covariance, atol=1e-12)
