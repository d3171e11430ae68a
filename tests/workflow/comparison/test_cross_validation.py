"""What `cross_validate` gives beside its errors, on data whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.workflow.network._hold_out import TieHoldOut

SHORT = {"draws": 100, "tune": 50, "random_seed": 1, "executor": 1}


def test_the_auc_counts_equal_predictions_as_half():
    overall = TieHoldOut("directed").overall
    predicted = np.array([0.1, 0.5, 0.5, 0.9])
    assert overall(np.array([0.0, 0, 1, 1]), predicted) == {"auc": 3.5 / 4}
    assert overall(np.array([0.0, 2, 1, 1]), predicted) == {}


def rows(rng):
    frame = pd.DataFrame({"a": list("xyz") * 40, "b": list("uv") * 60, "note": "text"})
    frame["mean"] = 3.0 * (frame["a"] == "x") - 2 * (frame["b"] == "u")
    frame["y"] = frame["mean"] + rng.standard_normal(len(frame))
    frame.loc[0, "a"] = None
    return frame.set_axis([f"row{k}" for k in frame.index])


@pytest.mark.slow
def test_a_table_of_means_keeps_its_factors(rng):
    frame = rows(rng)
    table = pmw.cross_validate(
        lambda frame: pmw.models.multiway_means(frame, "y", ["a", "b"], 1), frame, 3, **SHORT
    ).droplevel(1)
    used = frame[1:]
    assert table["observed"].equals(used["y"])
    # A cell's mean of 13 rows has a standard error of 0.28.
    assert ((table["predicted"] - used["mean"]) ** 2).mean() < 2 * 0.28**2
    best = stats.norm.logpdf(used["y"], used["mean"]).mean()
    assert table["log_score"].mean() == pytest.approx(best, abs=0.15)


def test_rows_that_the_builder_makes_itself_are_refused(rng):
    def build(frame):
        return pmw.models.array_anova(frame.assign(y=frame["y"] ** 2), "y", "a")

    with pytest.raises(ValueError, match="not the complete rows of `data`"):
        pmw.cross_validate(build, rows(rng))


@pytest.mark.slow
def test_binary_ties_have_log_scores_and_an_auc(rng):
    x = rng.standard_normal((20, 20))
    names = [f"n{k}" for k in range(20)]
    Y = pd.DataFrame(1.0 * (x + rng.standard_normal(x.shape) > 0), names, names)

    def build(Y):
        return pmw.models.ame(Y, "binary", dyad={"x": x}, reciprocity=False)

    table = pmw.cross_validate(build, Y, 2, **SHORT)
    chances = table["predicted"].where(table["observed"] == 1, 1 - table["predicted"])
    # The released predictions are simulated, and the scores are exact.
    assert np.corrcoef(np.exp(table["log_score"]), chances)[0, 1] > 0.95
    # With the true probabilities, the AUC of this design is 5/6.
    assert table.attrs["auc"] == pytest.approx(5 / 6, abs=0.08)


@pytest.mark.slow
def test_answers_have_log_scores_unless_their_level_is_unseen(rng, caplog):
    first = rng.choice(["no", "yes"], 80)
    frame = pd.DataFrame({"first": first, "copy": first, "coin": rng.choice(["h", "t"], 80)})
    frame.loc[0, "coin"] = "edge"
    table = pmw.cross_validate(
        lambda frame: pmw.models.sparse_parafac(frame, classes=4, gamma=0), frame, 5, **SHORT
    )
    scores = table["log_score"].unstack()
    assert scores.isna().sum().sum() == 1
    assert "1 of the 240 log scores are NaN" in caplog.text
    assert scores["coin"].mean() == pytest.approx(np.log(0.5), abs=0.1)
    # A copy is all but certain, unless its original is hidden too.
    folds = table["fold"].unstack()
    is_blind = folds["copy"] == folds["first"]
    assert scores["copy"][is_blind].mean() == pytest.approx(np.log(0.5), abs=0.1)
    assert scores["copy"][~is_blind].min() > np.log(0.75)
