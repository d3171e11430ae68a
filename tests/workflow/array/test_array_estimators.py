import json

import numpy as np
import pytest
import xarray as xr
from arrays import correlated_array, transformed
from dense import kronecker, random_covariance
from hypothesis import given, settings
from hypothesis import strategies as st
from monte_carlo import assert_agree, independent_means, limit
from scipy.stats import ortho_group

import pymc_multiway as pmw

PROPERTY = settings(max_examples=10, deadline=None, derandomize=True, database=None)
SHAPES = st.sampled_from([(3, 4, 4), (2, 3, 2, 3)])
SEEDS = st.integers(0, 2**32)
UNITS = st.sampled_from([1e-6, 1, 30, 1e9])


def full(estimate):
    return estimate.sigma2 * kronecker([np.asarray(x) for x in estimate.covariances])


def assert_transforms(estimator, X, matrices, unit):
    product = unit * kronecker(matrices)
    expected = product @ full(estimator(X)) @ product.T
    actual = full(estimator(unit * transformed(X, matrices)))
    np.testing.assert_allclose(actual, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.slow
@pytest.mark.parametrize(("name", "tolerance"), [("mle", 1e-4), ("umree", 0.03)])
def test_matches_tensr(data_folder, name, tolerance):
    path = data_folder.parent / "reference" / "array_4x5x6.json"
    if not path.is_file():
        pytest.skip("needs reference/array_4x5x6.json beside the data folder")
    reference = json.loads(path.read_text())
    X = np.array(reference["X"])
    estimate = pmw.array_mle(X) if name == "mle" else pmw.umree(X, draws=20_000, random_seed=0)
    assert estimate.sigma2 == pytest.approx(reference[name]["sigma2"], rel=tolerance)
    for ours, theirs in zip(estimate.covariances, reference[name]["Sigma"], strict=True):
        assert np.linalg.norm(ours - theirs) < tolerance * np.linalg.norm(theirs)


@pytest.mark.parametrize("loss", ["multiway", "stein"])
def test_one_mode_gives_james_and_steins_estimator(rng, loss):
    X = correlated_array(rng, (4, 6))
    root = np.linalg.cholesky(X @ X.T)
    expected = root / (6 + 4 + 1 - 2 * np.arange(1, 5)) @ root.T
    runs = [
        full(pmw.umree(X, 1000, tune=0, loss=loss, replicates=1, random_seed=rng))
        for _ in range(12)
    ]
    # Twelve runs estimate their own error poorly, so take Lemma 1's bound on a draw's spread.
    whitener = np.linalg.inv(np.linalg.cholesky(expected))
    error = whitener @ np.mean(runs, axis=0) @ whitener.T - np.eye(4)
    assert np.abs(error).max() < limit(10) * np.sqrt(2 / 3 / 12_000)


@PROPERTY
@given(SHAPES, SEEDS, UNITS)
def test_the_mle_is_equivariant(shape, seed, unit):
    rng = np.random.default_rng(seed)
    matrices = [ortho_group.rvs(n, random_state=rng) * rng.uniform(0.3, 3, n) for n in shape]
    assert_transforms(pmw.array_mle, rng.standard_normal(shape), matrices, unit)


@PROPERTY
@given(SHAPES, SEEDS, UNITS, st.sampled_from(["multiway", "stein"]))
def test_the_umree_is_equivariant_under_triangular_matrices(shape, seed, unit, loss):
    rng = np.random.default_rng(seed)
    matrices = [np.linalg.cholesky(random_covariance(rng, size)) for size in shape]

    def estimator(X):
        return pmw.umree(X, 50, tune=5, loss=loss, random_seed=1)

    assert_transforms(estimator, rng.standard_normal(shape), matrices, unit)


@PROPERTY
@given(SHAPES, SEEDS)
def test_losses_are_invariant(shape, seed):
    rng = np.random.default_rng(seed)
    pair = [
        pmw.SeparableCovariance(rng.uniform(0.5, 2), [random_covariance(rng, n) for n in shape])
        for _ in "ab"
    ]
    matrices = [random_covariance(rng, size) + np.eye(size) for size in shape]
    moved = [
        pmw.SeparableCovariance(
            3 * x.sigma2, [A @ S @ A.T for A, S in zip(matrices, x.covariances, strict=True)]
        )
        for x in pair
    ]
    ratio = np.linalg.solve(full(pair[1]), full(pair[0]))
    assert pmw.stein_loss(*pair) == pytest.approx(
        np.trace(ratio) - np.linalg.slogdet(ratio)[1] - len(ratio)
    )
    for loss in (pmw.stein_loss, pmw.multiway_stein_loss):
        assert loss(*moved) == pytest.approx(loss(*pair))
        assert loss(pair[0], pair[0]) == pytest.approx(0, abs=1e-9)


def test_multiway_loss_by_hand():
    truth = pmw.SeparableCovariance(1, [np.eye(2), np.eye(3)])
    estimate = pmw.SeparableCovariance(2, [np.diag([2, 0.5]), np.eye(3)])
    expected = 2 * (3 * 2.5 + 2 * 3) - 2 * 6 * np.log(2) - 2 * 6
    assert pmw.multiway_stein_loss(estimate, truth) == pytest.approx(expected)


@pytest.mark.slow
def test_takemura_is_orthogonally_equivariant_in_distribution(rng):
    X = correlated_array(rng, (3, 5))
    turn = ortho_group.rvs(3, random_state=rng)

    def runs(data):
        options = {"rotations": 1, "tune": 0, "replicates": 1, "random_seed": rng}
        return np.array([full(pmw.takemura(data, 100, **options)) for _ in range(40)])

    assert_agree(independent_means(runs(turn @ X)), independent_means(turn @ runs(X) @ turn.T))


@pytest.mark.slow
def test_each_estimate_minimises_its_own_posterior_loss(rng):
    X = correlated_array(rng, (3, 3, 4))
    weights = [5, 1, 1]
    options = {"random_seed": 0, "draws": 3000}
    plain, weighted, stein = (
        pmw.umree(X, **options, **own) for own in ({}, {"weights": weights}, {"loss": "stein"})
    )
    np.testing.assert_allclose(weighted.covariances[0], plain.covariances[0])
    posterior = pmw.sample(
        pmw.models.array_normal(X), 1500, tune=100, chains=1, random_seed=0, quiet=True
    )["posterior"]
    parts = [
        posterior[name].values[0]
        for name in ("sigma2", "Sigma_mode0", "Sigma_mode1", "Sigma_mode2")
    ]
    draws = [
        pmw.SeparableCovariance(sigma2, Sigmas) for sigma2, *Sigmas in zip(*parts, strict=True)
    ]
    for best, loss in [
        (plain, pmw.multiway_stein_loss),
        (weighted, lambda *pair: pmw.multiway_stein_loss(*pair, weights)),
        (stein, pmw.stein_loss),
    ]:
        scaled = [
            pmw.SeparableCovariance(c * best.sigma2, best.covariances) for c in (1, 0.85, 1.15)
        ]
        assert np.argmin([np.mean([loss(x, draw) for draw in draws]) for x in scaled]) == 0


def test_centring_removes_any_mean_and_one_replicate(rng):
    X = xr.DataArray(rng.standard_normal((8, 3)), {"trait": list("abc")}, ("person", "trait"))
    estimate = pmw.array_mle(X + np.array([1e4, -5, 0]), replicates="person", center=True)
    np.testing.assert_allclose(full(estimate), np.cov(X.T))
    assert estimate.covariances[0].dims == ("trait", "trait_")


def test_nearly_singular_arrays(rng):
    X = rng.standard_normal((4, 5, 6))
    common = np.eye(4) + 2500 * np.ones((4, 4))
    ours = pmw.array_mle(transformed(X, [common]))
    plain = pmw.array_mle(X)
    np.testing.assert_allclose(ours.covariances[1], plain.covariances[1], atol=1e-6)
    with pytest.raises(ValueError, match="similar units"):
        pmw.takemura(transformed(X, [np.diag([1e9, 1, 1, 1])]))


def test_diagonal_and_identity_modes(rng):
    X = rng.standard_normal((3, 5))
    estimate = pmw.array_mle(X, modes=["diagonal", "identity"])
    np.testing.assert_allclose(full(estimate), np.kron(np.diag((X**2).mean(1)), np.eye(5)))
    bayes = pmw.umree(X, 5000, modes=["diagonal", "identity"], random_seed=0)
    np.testing.assert_allclose(
        bayes.covariances[0], estimate.covariances[0], rtol=limit(3) * np.sqrt(2 / 5 / 5000)
    )


@pytest.mark.parametrize("estimator", [pmw.array_mle, pmw.umree, pmw.takemura])
@pytest.mark.parametrize("shape", [(10, 3), (4, 4), (2, 2, 2), (2, 3, 5), (5, 3, 2), (2, 4, 4)])
def test_a_missing_or_ambiguous_mle_is_refused(rng, estimator, shape):
    with pytest.raises(ValueError, match=r"MLE.*separable factor analysis"):
        estimator(rng.standard_normal(shape), replicates=2 if shape == (5, 3, 2) else None)


@pytest.mark.slow
def test_risks_are_ordered_as_in_figure_1(rng):
    truth = pmw.SeparableCovariance(1, [np.eye(4)] * 3)
    losses = []
    for X in rng.standard_normal((100, 4, 4, 4)):
        options = {"draws": 1000, "random_seed": rng}
        estimates = (
            pmw.takemura(X, **options),
            pmw.umree(X, **options),
            pmw.array_mle(X),
        )
        losses.append([pmw.multiway_stein_loss(estimate, truth) for estimate in estimates])
    gains, errors = independent_means(np.diff(losses))
    assert (gains > 3 * errors).all(), np.mean(losses, axis=0)
