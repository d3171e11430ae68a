"""Comparisons of covariance structures, against dense likelihoods and known truths."""

from functools import reduce

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from given_draws import fit_with
from monte_carlo import FALSE_ALARM
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.custom_steps.kernels import tucker
from pymc_multiway.distributions import ArrayNormal

ID, DIAGONAL, FULL = "identity", "diagonal", "unstructured"


def ar1_root(phi, size):
    return np.linalg.cholesky(phi ** np.abs(np.subtract.outer(range(size), range(size))))


def test_likelihoods_and_counts_agree_with_the_dense_normal(rng):
    Y = 2 + tucker([None, ar1_root(0.6, 5), None], rng.standard_normal((3, 5, 8)))
    # Each count is of the intercept, the one scale, and each mode's shape.
    counts = {
        (ID, ID, ID): 2,
        (DIAGONAL, "ar1", ID): 2 + 2 + 1,
        (FULL, 1, DIAGONAL): 2 + 5 + 9 + 7,
        (FULL, FULL, DIAGONAL): 2 + 5 + 14 + 7,
    }
    table = pmw.compare_covariances(Y, list(counts), simulations=0)
    assert table["bic"].is_monotonic_increasing
    rows = dict(table.iterrows())
    for ranks, count in counts.items():
        fit = pmw.separable_factor_mle(Y, ranks)
        covariance = fit.sigma2 * reduce(np.kron, fit.covariances)
        dense = stats.multivariate_normal(fit.fitted.ravel(), covariance).logpdf(Y.ravel())
        expected = [dense, count, 2 * count - 2 * dense, np.log(120) * count - 2 * dense]
        np.testing.assert_allclose(rows[ranks].iloc[:4].astype(float), expected)
    tested = rows[DIAGONAL, "ar1", ID]
    assert tested["against"] == (FULL, FULL, DIAGONAL)
    assert tested["df"] == 23
    assert "too small for the chi-square" in tested["note"]
    assert np.isnan(rows[FULL, FULL, DIAGONAL]["p_value"])


def test_two_variables_give_the_classical_test_of_a_correlation(rng):
    X = 5 + rng.standard_normal((12, 2)) @ [[1, 5], [0, 10]]
    classical = stats.pearsonr(*X.T)
    structures = [{1: DIAGONAL}, {1: FULL}]
    options = {"replicates": 0, "center": True, "simulations": 999, "random_seed": rng}
    row = pmw.compare_covariances(X, structures, **options).dropna().iloc[0]
    assert row["statistic"] == pytest.approx(-11 * np.log(1 - classical.statistic**2))
    assert row["method"] == "Monte Carlo"
    larger = round(1000 * row["p_value"]) - 1
    assert stats.binomtest(larger, 999, classical.pvalue).pvalue > FALSE_ALARM


def test_the_default_structures_hold_the_true_one(rng):
    roots = [ar1_root(0.7, 4), np.arange(1.0, 6), None]
    table = pmw.compare_covariances(tucker(roots, rng.standard_normal((4, 5, 40))), simulations=0)
    assert table.index[0] == (FULL, DIAGONAL, ID)
    assert "'mode2' has only 20 cells" in table["note"].iloc[-1]
    assert table.index[-1] == (FULL, FULL, FULL)
    assert table["bic"].isnull().sum() == 1


def test_a_ridge_of_maxima_gets_no_score(rng):
    X = rng.standard_normal((4, 4))
    table = pmw.compare_covariances(X, [[FULL, DIAGONAL], [ID, ID]], mean=None)
    assert "not unique" in table["note"].iloc[1]
    assert table["bic"].isnull().tolist() == [False, True]
    assert table["p_value"].isnull().all()


def test_structures_that_are_not_nested_are_not_tested(rng):
    table = pmw.compare_covariances(rng.standard_normal((4, 30)), [{0: "ar1"}, {0: DIAGONAL}])
    assert table["p_value"].isnull().all()


@pytest.mark.slow
def test_a_saved_fit_gives_its_data_and_its_mean(rng, tmp_path):
    Y = xr.DataArray(3 + rng.standard_normal((3, 4, 10)))
    Y = Y.rename(dim_0="site", dim_1="trait", dim_2="day").assign_coords(site=list("abc"))

    def compared(data, **options):
        table = pmw.compare_covariances(data, [{1: DIAGONAL}, {1: FULL}], simulations=0, **options)
        return table[["bic", "parameters"]].to_numpy()

    def saved(model):
        return pmw.load(pmw.save(fit_with(model, 2), tmp_path / "fit.nc"))

    np.testing.assert_allclose(compared(saved(pmw.models.array_normal(Y))), compared(Y, mean=None))
    np.testing.assert_allclose(compared(saved(pmw.models.separable_factor(Y, {}))), compared(Y))
    model = pmw.models.separable_factor(Y, {}, mean="site")
    idata = saved(model)
    np.testing.assert_allclose(compared(idata, model=model), compared(Y, mean="site"))
    np.testing.assert_allclose(compared(idata, mean="site"), compared(Y, mean="site"))
    with pytest.raises(ValueError, match="no `model` is given"):
        compared(idata)

    offset = rng.standard_normal(Y.shape)
    with pm.Model() as model:
        ArrayNormal("Y", pm.Normal("level") + offset, [None] * 3, observed=Y.values)
    np.testing.assert_allclose(compared(saved(model), model=model), compared(Y - offset))
    model = pmw.models.multilinear(Y, 1)
    with pytest.raises(ValueError, match="not a regression"):
        compared(saved(model), model=model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"structures": [FULL, ID]}, "a list of structures"),
        ({"structures": [{0: "banded"}]}, "`structures` for 'mode0'"),
        ({"structures": [{0: FULL}], "replicates": 0}, "must be 'identity'"),
        ({"center": True, "replicates": 0, "mean": "1"}, "Leave out `mean`"),
        ({"simulations": -1}, "simulations"),
        ({"data": [[1, np.nan], [2, 3]]}, "1 missing cells"),
    ],
)
def test_bad_input_is_refused(options, message, rng):
    with pytest.raises(ValueError, match=message):
        pmw.compare_covariances(**{"data": rng.standard_normal((5, 3))} | options)


def rejections(rng, roots, shape, count, **options):
    """How many of `count` arrays reject a diagonal first mode at the 10% level, and the methods."""
    structures = [{0: DIAGONAL, 1: FULL}, {0: FULL, 1: FULL}]
    arrays = (tucker(roots, rng.standard_normal(shape)) for _ in range(count))
    tables = (pmw.compare_covariances(X, structures, random_seed=rng, **options) for X in arrays)
    rows = [table.dropna().iloc[0] for table in tables]
    return sum(row["p_value"] <= 0.1 for row in rows), {row["method"] for row in rows}


@pytest.mark.slow
def test_the_size_is_right_where_the_chi_square_is_not(rng):
    null = [np.geomspace(1, 30, 6), ar1_root(0.8, 4), None]
    rejected, _ = rejections(rng, null, (6, 4, 3), 100, mean=None, simulations=9)
    assert stats.binomtest(rejected, 100, 0.1).pvalue > FALSE_ALARM
    rejected, _ = rejections(rng, null, (6, 4, 3), 100, mean=None, simulations=0)
    assert stats.binomtest(rejected, 100, 0.1).pvalue < FALSE_ALARM


@pytest.mark.slow
def test_a_large_array_gets_a_chi_square_of_the_right_size(rng):
    null = [np.arange(1.0, 4), ar1_root(0.8, 3), None]
    rejected, methods = rejections(rng, null, (3, 3, 50), 200)
    assert methods == {"chi-square"}
    assert stats.binomtest(rejected, 200, 0.1).pvalue > FALSE_ALARM


@pytest.mark.slow
def test_the_bootstrap_finds_a_correlation(rng):
    roots = [ar1_root(0.8, 4), ar1_root(0.5, 4), None]
    assert rejections(rng, roots, (4, 4, 8), 10, simulations=19) == (10, {"bootstrap"})
