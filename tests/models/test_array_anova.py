import numpy as np
import pandas as pd
import pymc as pm
import pytest
from anova import small_frame
from monte_carlo import QUIET

import pymc_multiway as pmw
from pymc_multiway.models import array_anova
from pymc_multiway.models.inputs import prepare_anova

NUTRIENTS = ["carbohydrates", "sugar", "fiber"]
GROUPS = ["education", "ethnicity", "age"]


def effects(model):
    return [rv.name.removeprefix("effect_") for rv in model.free_RVs if "effect" in rv.name]


def test_terms_from_an_order_or_a_formula():
    frame = small_frame().rename(columns={"c": "my c"})
    assert effects(array_anova(frame, "y", ["b", "a"])) == ["b", "a", "b:a"]
    assert effects(array_anova(frame, "y", ["b", "a"], order=1)) == ["b", "a"]
    model = array_anova(frame, formula="y + z ~ a * b + `my c`")
    assert effects(model) == ["a", "b", "my c", "a:b"]
    assert model.named_vars_to_dims["cell_mean"] == ("a", "b", "my c", "response")
    assert effects(array_anova(frame, formula="y ~ C(a) * b + C(`my c`)")) == effects(model)


def test_the_empirical_hyperparameters():
    a = np.array([-2, 0, 2.0])
    b = np.array([-1, 1.0])
    ab = np.array([[1, -1], [-2, 2], [1, -1.0]])
    i, j, sign = np.indices((3, 2, 2)).reshape(3, -1)
    frame = pd.DataFrame({"a": i, "b": j, "y": 7 + a[i] + b[j] + ab[i, j] + sign - 0.5})
    anova = prepare_anova(frame, "y", ["a", "b"], "array", None, None, ())
    s2 = frame["y"].var()
    assert anova.level_variance["a"] * s2 == pytest.approx(a @ a / 3)
    assert anova.tau2("a:b") / s2 == pytest.approx((ab**2).sum() / (a @ a * (b @ b)))
    assert anova.error_covariance == pytest.approx(0.5)


def test_order_and_missing_rows(caplog):
    frame = small_frame()
    frame["a"] = pd.Categorical.from_codes(frame["a"], ["low", "mid", "high"], ordered=True)
    frame.loc[0, "y"] = frame.loc[1, "a"] = np.nan
    assert array_anova(frame, "y", ["a", "b"]).coords["a"] == ("low", "mid", "high")
    assert "2 of 17 rows have a missing value" in caplog.text


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"a": 1}, {}, "one level"),
        ({"a": np.linspace(0, 1, 17)}, {}, "looks continuous"),
        ({"y": 2.0}, {}, "is constant"),
        ({}, {"prior": "flat"}, "'array' or 'standard'"),
        ({}, {"order": 0}, "`order` must be"),
        ({}, {"formula": "a * b - 1"}, "keeps the intercept"),
        ({}, {"formula": "a * c"}, "both `formula` and `factors`"),
        ({}, {"formula": "z ~ a * b"}, "responses once"),
        ({}, {"ar1": "c"}, "among the factors"),
        ({"a": list("xyz" * 6)[:17]}, {"ar1": "a"}, "no order"),
        ({"a": pd.Categorical(list("xyz" * 6)[:17])}, {"ar1": "a"}, "no order"),
    ],
)
def test_bad_input(changes, options, message):
    with pytest.raises(ValueError, match=message):
        array_anova(small_frame().assign(**changes), "y", ["a", "b"], **options)


def test_a_table_too_large_for_memory(rng):
    frame = pd.DataFrame(rng.integers(100, size=(2000, 5)), columns=list("abcdy"))
    with pytest.raises(ValueError, match="100,000,000 cell means"):
        array_anova(frame, "y", list("abcd"))
    with pytest.raises(ValueError, match="GB of memory"):
        pmw.sample(array_anova(frame, "y", ["a", "b"], order=1), 10**9)


def test_one_row_a_cell_with_an_exactly_null_main_effect():
    frame = pd.DataFrame({"a": list("xxyy"), "b": list("uvuv"), "y": [1, 4, 2, 3]})
    idata = pmw.sample(
        array_anova(frame, "y", ["a", "b"]), 200, tune=50, chains=1, random_seed=1, **QUIET
    )
    assert np.abs(pmw.fitted(idata) - 2.5).max() < 2


def test_a_response_s_unit_does_not_matter():
    frame = small_frame()
    options = QUIET | {"tune": 0, "chains": 1, "random_seed": 1}
    plain, rescaled = (
        pmw.sample(array_anova(own, ["y", "z"], ["a", "b"]), 3, **options)["posterior"]["cell_mean"]
        for own in (frame, frame.assign(z=1e6 * frame["z"] + 1e8))
    )
    np.testing.assert_allclose((rescaled - [0, 1e8]) / [1, 1e6], plain, atol=1e-6)


def test_prior_predictive_draws():
    model = array_anova(small_frame(), "y", ["a", "b"], ar1="a")
    assert pm.draw(model["Y"], 3, random_seed=1, mode="FAST_COMPILE").shape == (3, 17, 1)


@pytest.mark.parametrize("study", ["consistent", "inconsistent", "additive"])
def test_the_simulators_have_the_paper_s_mean_squares(study):
    frame, means = pmw.datasets.simulate_anova(study, 400, random_seed=1)
    assert len(frame) == 400
    assert frame.groupby(list("abc"), observed=False).size().min() == 1
    table = means.expand_dims("response", -1)
    found = [(pmw.anova_effects(table, x)["mean"] ** 2).mean() for x in ("a", "c", "b:c", "a:b:c")]
    expected = [3, 0.3, 0, 0] if study == "additive" else [5.267, 0.004, 0.384, 0.474]
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_the_independent_study_draws_new_means():
    first, second = (pmw.datasets.simulate_anova("independent", random_seed=k)[1] for k in (1, 2))
    assert abs(np.corrcoef(first.values.ravel(), second.values.ravel())[0, 1]) < 0.6


@pytest.mark.slow
def test_smooth_interactions_favour_the_array_prior():
    frame, means = pmw.datasets.simulate_anova(random_seed=1)
    truth = means.values.ravel()
    errors = []
    widths = []
    for prior in ("array", "standard"):
        model = array_anova(frame, "y", list("abc"), prior)
        cells = pmw.cell_means(pmw.sample(model, 500, tune=200, chains=1, random_seed=1, **QUIET))
        errors.append(((cells["mean"] - truth) ** 2).mean())
        widths.append((cells["upper"] - cells["lower"]).mean())
        assert ((cells["lower"] < truth) & (truth < cells["upper"])).mean() > 0.9
    least_squares = pmw.least_squares_anova(frame, "y", list("abc")).values.ravel()
    assert errors[0] < errors[1] < ((least_squares - truth) ** 2).mean()
    # Long chains of ExactEffectsStep give 0.603 here. Table 3, with another cubic, has 0.45.
    assert widths[0] / widths[1] == pytest.approx(0.603, abs=0.02)


def test_nhanes_tables(data_folder):
    survey = pmw.datasets.nhanes()
    counts = survey.groupby(["age", "ethnicity", "education"], observed=False).size()
    # Volfovsky and Hoff (2014), Table 1, whose blank cell is 3.
    expected = """
        21 24 23 17 13 12 8 10 11 1 3 37 56 55 56 1 13 31 35 16
        26 10 19 14 6 11 9 10 9 3 10 25 56 57 50 2 25 21 25 17
        29 11 10 14 10 17 6 12 13 11 10 24 46 57 57 3 23 23 24 14
        31 7 5 11 5 19 4 11 6 7 15 23 56 46 54 16 34 20 33 14
        27 2 3 1 3 10 8 5 2 7 61 37 93 72 68 16 10 11 7 12"""
    assert len(survey) == 2134
    assert counts.tolist() == list(map(int, expected.split()))
    # Table 2, but for education, where it prints 11.15 on 15 degrees of freedom.
    table = pmw.pillai_table(survey, NUTRIENTS, GROUPS)
    np.testing.assert_allclose(
        table["F"], [13.94, 18.07, 21.38, 1.67, 1.6, 2.05, 1.44], atol=0.0051
    )
    assert table["num_df"].tolist() == [12, 9, 12, 36, 48, 36, 144]
    assert (table["den_df"] == 6102).all()


def test_nhanes_standard_errors(data_folder):
    model = array_anova(pmw.datasets.nhanes(), NUTRIENTS, GROUPS)
    cells = pmw.cell_means(pmw.sample(model, 1000, tune=200, chains=1, random_seed=1, **QUIET))
    # Section 4.2 gives these to two decimals, from priors that it does not fully state.
    np.testing.assert_allclose(
        cells["sd"].groupby("response").mean()[NUTRIENTS], [0.08, 0.09, 0.13], atol=0.015
    )
