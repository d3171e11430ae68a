import numpy as np
import pytest
from arrays import correlated_array, transformed
from dense import kronecker
from scipy import stats
from sklearn.decomposition import FactorAnalysis

import pymc_multiway as pmw


def factor_root(rng, size, rank):
    loadings = rng.standard_normal((size, rank))
    return np.linalg.cholesky(loadings @ loadings.T + np.diag(rng.uniform(0.5, 1.5, size)))


def test_one_mode_agrees_with_scikit_learn(rng):
    Y = (factor_root(rng, 8, 2) @ rng.standard_normal((8, 300))).T + np.arange(8)
    ours = pmw.separable_factor_mle(Y, {1: 2}, mean="0 + mode1")
    theirs = FactorAnalysis(2, tol=1e-10, max_iter=20_000, svd_method="lapack").fit(Y)
    np.testing.assert_allclose(
        ours.sigma2 * ours.covariances[1], theirs.get_covariance(), atol=1e-4
    )
    np.testing.assert_allclose(ours.beta, theirs.mean_)
    assert ours.log_likelihood == pytest.approx(300 * theirs.score(Y))
    parts = ours.loadings[1] @ ours.loadings[1].T + np.diag(ours.variances[1])
    np.testing.assert_allclose(parts, ours.covariances[1])


def test_every_structure_is_at_a_maximum_of_the_dense_likelihood(rng):
    Y = correlated_array(rng, (5, 4, 3, 2))
    x = rng.standard_normal((5, 4, 3, 2, 2))
    fit = pmw.separable_factor_mle(Y, (1, "ar1", 3, 0), mean=x)
    phi = fit.covariances[1][0, 1] / fit.covariances[1][0, 0]

    def log_likelihood(step):
        def moved(values):
            return values * (1 + step * rng.standard_normal(np.shape(values)))

        loadings = moved(fit.loadings[0])
        root = moved(np.linalg.cholesky(fit.covariances[2]))
        lags = np.abs(np.subtract.outer(range(4), range(4)))
        covariances = [
            loadings @ loadings.T + np.diag(moved(fit.variances[0])),
            fit.covariances[1][0, 0] * moved(phi) ** lags,
            root @ root.T,
            moved(fit.covariances[3]),
        ]
        mean = x @ moved(fit.beta.to_numpy())
        return stats.multivariate_normal(mean.ravel(), fit.sigma2 * kronecker(covariances)).logpdf(
            Y.ravel()
        )

    assert log_likelihood(0) == pytest.approx(fit.log_likelihood)
    assert max(log_likelihood(1e-3) for _ in range(30)) < fit.log_likelihood


def test_it_exists_where_the_array_normals_does_not(rng):
    Y = rng.standard_normal((30, 4, 3))
    assert np.isfinite(pmw.separable_factor_mle(Y, (1, 0, 3)).log_likelihood)
    with pytest.raises(ValueError, match="does not exist"):
        pmw.separable_factor_mle(Y, (30, 0, 3))


def test_more_parameters_than_cells_are_refused(rng):
    with pytest.raises(ValueError, match="cannot determine"):
        pmw.separable_factor_mle(rng.standard_normal((5, 5)), (5, 5), mean=None)


def test_divergence_is_detected(rng):
    Y = rng.standard_normal((6, 5, 4))
    Y[1] = Y[0]
    with pytest.raises(ValueError, match=r"does not exist.*singular"):
        pmw.separable_factor_mle(Y, (2, 0, 0))


def test_rank_selection_finds_the_true_ranks(rng):
    pair = np.linalg.cholesky([[1, 0.6], [0.6, 1]])
    roots = [factor_root(rng, 14, 2), factor_root(rng, 12, 2), pair, factor_root(rng, 13, 2)]
    # The tests need some hundreds of cells a level to see a second factor.
    table = pmw.select_ranks(transformed(rng.standard_normal((14, 12, 2, 13)), roots), alpha=0.01)
    assert list(table.index) == [(0, 0, 0, 0), (1, 1, 2, 1), (2, 2, 2, 2)]
    assert table["critical"].iloc[0, 0] == pytest.approx(stats.chi2.isf(0.01 / 4, 105))
    assert table["statistic"].iloc[-1, 2] == pytest.approx(0, abs=1e-4)


def test_uncorrected_critical_values_are_those_of_table_2_1(rng):
    table = pmw.select_ranks(rng.standard_normal((38, 9, 2, 23)), bonferroni=False)
    assert table["critical"].iloc[0].round().tolist() == [805, 62, 8, 316]
