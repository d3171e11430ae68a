"""The table of `compare`, what it refuses, and the choice of a rank."""

import warnings

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from given_draws import fit_with
from monte_carlo import QUIET
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.workflow import _compat
from pymc_multiway.workflow.comparison import with_chosen_rank
from pymc_multiway.workflow.comparison._scores import Scores, score_table

RNG = np.random.default_rng(0)
X = RNG.standard_normal((10, 10))
Y = 0.3 * X + RNG.standard_normal(X.shape)
PLAIN = {"sender_effects": False, "receiver_effects": False, "reciprocity": False}
FAMILIES = ("normal", "binary", "ordinal")
SHORT = {"draws": 300, "tune": 100, "chains": 1, "random_seed": 1, **QUIET}


def regression(Y, family="normal", **dyad):
    return pmw.models.ame(Y, family, dyad=dyad, intercept=not dyad, **PLAIN)


def near(model, beta, spread=0.1):
    draws = np.random.default_rng(1).normal(beta, spread, (400, 1))
    return fit_with(model, 400, beta=draws, sigma2=1)


@pytest.fixture(scope="module")
def fits():
    return {"level": near(regression(Y), Y.mean()), "slope": near(regression(Y, x=X), 0.3)}


def test_saved_fits_give_the_table_of_arviz(fits, tmp_path, caplog):
    saved = {name: pmw.load(pmw.save(own, tmp_path / name)) for name, own in fits.items()}
    table = pmw.compare(saved)
    with warnings.catch_warnings(action="ignore"):
        groups = {name: {"log_likelihood": pmw.log_likelihood(own)} for name, own in fits.items()}
        loo = {x: az.loo(_compat.from_groups(own), True, reff=1.0) for x, own in groups.items()}
        theirs = az.compare(loo, **{"round_to": "none"} if _compat._PYMC_6 else {})
    theirs = theirs.rename(columns={"elpd_loo": "elpd", "p_loo": "p"})
    theirs["elpd_diff"] = -theirs["elpd_diff"].abs()
    assert list(table.index) == list(theirs.index)
    for column in ["rank", "elpd", "p", "elpd_diff"]:
        np.testing.assert_allclose(table[column], theirs[column].astype(float), atol=1e-8)
    # ArviZ 1 divides the variance of the 45 pairs by 44, and ArviZ 0 by 45.
    for column in ["se", "dse"]:
        ratio = float(theirs[column].iloc[1]) / table[column].iloc[1]
        assert ratio in (pytest.approx(1), pytest.approx(np.sqrt(45 / 44)))
    np.testing.assert_allclose(table["weight"], theirs["weight"].astype(float), atol=1e-3)
    assert set(table["method"]) == {"loo"}
    assert not table["warning"].any()
    # The variance never moves in these draws.
    assert not table["converged"].any()
    assert "have not converged" in caplog.text


def test_counts_weigh_as_repeated_observations(rng):
    counts = rng.integers(1, 9, 30)
    values = {name: rng.normal(-1, 0.5, 30) for name in "abc"}
    grouped = {name: Scores("loo", "", own, counts) for name, own in values.items()}
    ones = np.ones(counts.sum())
    repeated = {name: Scores("loo", "", own.repeat(counts), ones) for name, own in values.items()}
    pd.testing.assert_frame_equal(score_table(grouped), score_table(repeated), atol=1e-5)


def test_high_pareto_k_is_reported_with_its_cure(fits, caplog):
    table = pmw.compare(fits | {"wild": near(regression(Y), 0, spread=3)})
    assert table["warning"].to_dict() == {"slope": False, "level": False, "wild": True}
    assert table["high_k"]["wild"] > 0.5
    assert "LOO is unreliable" in caplog.text
    assert "in `models`" in caplog.text


def test_what_cannot_be_compared_is_refused(fits):
    ties = 1.0 * (Y > 0)
    linear, probit, ranks = (fit_with(regression(ties, own, x=X), 30) for own in FAMILIES)
    for given, options, cause in [
        (fits | {"other": linear}, {}, "'level' and 'other' are fits of different data"),
        ({"a": linear, "b": probit}, {}, "gives densities of 45 pairs, and the second probab"),
        ({"a": ranks, "b": ranks}, {}, "LOO cannot score 'a', 'b'.* in `models`"),
        (fits, {"method": "kfold"}, "needs those of 'level', 'slope'"),
        (fits, {"models": {"level": regression(Y, x=X)}}, "not the model that was fitted"),
        (fits, {"method": "waic"}, "`method` must be"),
        (fits["level"], {}, "two or more fits"),
        (fits | {"table": pd.DataFrame()}, {}, "'table' must be a fit"),
    ]:
        with pytest.raises(ValueError, match=cause):
            pmw.compare(given, **options)


@pytest.mark.parametrize(
    ("ranks", "chosen"), [([3, 2, 1, 0], 1), ([(0, "ar1"), (1, "ar1"), (2, "ar1"), (3, "ar1")], 1)]
)
def test_the_lowest_rank_within_a_standard_error_is_chosen(ranks, chosen):
    rising = sorted(ranks)
    columns = {"rank": range(4), "elpd_diff": [0, -1, -2, -9], "dse": [0, 0.5, 2.5, 4]}
    index = pd.Index([rising[k] for k in (3, 2, 1, 0)], tupleize_cols=False)
    table = with_chosen_rank(pd.DataFrame(columns, index), ranks)
    assert list(table.index) == ranks
    assert list(table.index[table["chosen"]]) == [rising[chosen]]


@pytest.mark.slow
def test_refits_follow_an_edit_and_match_the_exact_scores():
    """A prior that pins the coefficients makes every fold's predictions known."""

    def pinned(value):
        model = pmw.models.ame(Y, priors={"sigma2": 1.0}, **PLAIN)
        with model:
            pm.Normal("pin", model["beta"], 1e-4, observed=[value])
        return model

    models = {"zero": pinned(0.0), "one": pinned(1.0)}
    fits = {name: pmw.sample(model, **SHORT) for name, model in models.items()}
    options = {"folds": 2, "draws": 100, "tune": 100, "executor": 1}
    table = pmw.compare(fits, models=models, method="kfold", **options)
    ties = Y[~np.eye(10, dtype=bool)]
    exact = [stats.norm.logpdf(ties, value).sum() for value in (0, 1)]
    np.testing.assert_allclose(table["elpd"], exact, atol=0.01)
    assert set(table["method"]) == {"2-fold"}


@pytest.mark.slow
def test_ranked_ties_fall_back_to_refits(caplog):
    grades = np.digitize(X + Y, [-1, 0, 1])
    noise = np.random.default_rng(1).standard_normal(X.shape)
    models = {
        "noise": regression(grades, "ordinal", x=noise),
        "x": regression(grades, "ordinal", x=X),
    }
    fits = {name: pmw.sample(model, **SHORT) for name, model in models.items()}
    table = pmw.compare(fits, models=models, folds=2, draws=300, tune=100, executor=1)
    assert list(table.index) == ["x", "noise"]
    assert -table["elpd_diff"]["noise"] > 2 * table["dse"]["noise"]
    assert set(table["method"]) == {"2-fold"}
    assert "every model is scored by 2 refits" in caplog.text


@pytest.mark.slow
def test_the_true_rank_of_a_network_is_chosen():
    data = pmw.datasets.simulate_ame(25, family="normal", rank=2, beta=[0] * 5, random_seed=2)
    table = pmw.compare_ranks(
        lambda rank: pmw.models.ame(data["Y"], rank=rank), [1, 2, 3], folds=3, executor=1, **SHORT
    )
    assert table["chosen"].idxmax() == 2
    # So many factors for so few nodes make LOO unreliable.
    assert set(table["method"]) == {"3-fold"}


@pytest.mark.slow
def test_the_true_rank_of_an_array_is_chosen_beside_the_released_columns(rng):
    Theta = np.einsum("ir,jr,kr->ijk", *(rng.standard_normal((size, 2)) for size in (8, 7, 6)))
    table = pmw.compare_ranks(Theta + 0.5 * rng.standard_normal(Theta.shape), [1, 2, 3], **SHORT)
    assert table["chosen"].idxmax() == 2
    released = ["dic", "p_dic", "elpd_loo", "se_loo", "p_loo", "high_k", "r_hat"]
    assert list(table.columns[:7]) == released
    np.testing.assert_allclose(table["elpd"], table["elpd_loo"])
