import numpy as np
import pandas as pd
import pymc as pm
import pytest
from contingency import ANSWERS, small_classes
from monte_carlo import QUIET, limit
from scipy.stats.contingency import association, crosstab

import pymc_multiway as pmw
from pymc_multiway.models import sparse_parafac


def fit(frame, draws=100, thin=1, **options):
    model = sparse_parafac(frame, **options)
    return pmw.sample(model, draws, tune=100, thin=thin, chains=1, random_seed=1, **QUIET)


def test_levels_keep_their_labels_and_order():
    frame = ANSWERS.assign(
        grade=[1.0, np.nan, 3, 3, 1, 1],
        size=pd.Categorical(list("SLSLSS"), list("SML"), ordered=True),
    )
    assert sparse_parafac(frame).coords["category"] == (
        *("colour=blue", "colour=green", "colour=red", "is_new=False", "is_new=True"),
        *("grade=1", "grade=3", "size=S", "size=M", "size=L"),
    )


def test_codes_from_0_or_1_and_masks_are_alike():
    codes = np.array([[0, 1], [1, 2], [0, 0], [1, 1]])
    hidden = np.ma.masked_equal(codes + 1, 3)
    models = sparse_parafac(np.where(codes == 2, np.nan, codes)), sparse_parafac(hidden)
    for model in models:
        assert model.rvs_to_values[model["Y"]].eval(mode="FAST_COMPILE").tolist() == [
            [0, 1],
            [1, -1],
            [0, 0],
            [1, 1],
        ]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (np.arange(30), "identifier"),
        ([f"id{k}" for k in range(30)], "identifier"),
        (np.linspace(0, 1, 30), "looks continuous"),
        (np.nan, "has no value"),
    ],
)
def test_columns_that_are_not_categories(column, message):
    with pytest.raises(ValueError, match=f"'x' .*{message}"):
        sparse_parafac(pd.concat([ANSWERS] * 5).assign(x=column))


@pytest.mark.parametrize("options", [{"gamma": -1}, {"classes": 1}, {"baseline": "flat"}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=f"`{next(iter(options))}` must be"):
        sparse_parafac(ANSWERS, **options)


def test_a_baseline_must_sum_to_one():
    with pytest.raises(ValueError, match="sum to 1 for each variable"):
        small_classes(priors={"baseline": 0.5})


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [None, 0])
def test_five_rows_of_2000_variables(gamma, rng):
    idata = fit(rng.integers(4, size=(5, 2000)), 10, gamma=gamma)
    assert np.isfinite(pmw.cramers_v(idata, range(50))).all()
    np.testing.assert_allclose(pmw.predict_variable(idata, 7).sum(axis=1), 1)


def test_a_constant_column_and_no_complete_row(rng):
    frame = pd.DataFrame(np.tile(rng.integers(2, size=(90, 1)), 3), columns=list("abc"))
    truth = frame
    frame = frame.mask(np.arange(90)[:, None] % 3 == np.arange(3)).assign(same="x")
    idata = fit(frame, baseline="empirical")
    V = pmw.cramers_v(idata).to_pandas()
    assert V.loc["a", "b"] > 0.8
    assert V.loc["a", "same"] < 1e-12
    pd.testing.assert_frame_equal(pmw.impute(idata)[list("abc")], truth)


def test_the_record_is_small_and_the_truncation_is_reported(rng, caplog):
    frame = pd.DataFrame(np.tile(rng.integers(4, size=(100, 1)), 6)).join(
        pd.DataFrame(rng.integers(4, size=(100, 994)), columns=range(6, 1000))
    )
    options = QUIET | {"compute_convergence_checks": True, "chains": 1, "random_seed": 1}
    idata = pmw.sample(sparse_parafac(frame, classes=3), 100, tune=50, **options)
    assert "The truncation binds: the last of 3 classes" in caplog.text
    stored = sum(x.nbytes for x in idata["latent_classes"].data_vars.values())
    assert stored < 100 * 3 * 4000 * 8 / 10
    assert list(pmw.summary(idata).index) == [
        "alpha",
        "active_per_row",
        "occupied_classes",
        "largest_class",
    ]


def test_posterior_predictive_rows():
    model = small_classes()
    idata = pmw.sample(model, 5, tune=5, chains=1, random_seed=1, **QUIET)
    rows = pm.sample_posterior_predictive(
        idata, model, progressbar=False, compile_kwargs={"mode": "FAST_COMPILE"}
    )
    assert rows["posterior_predictive"]["Y"].shape == (1, 5, 6, 3)


def test_null_pairs_are_near_zero():
    frame, truth = pmw.datasets.simulate_contingency(random_seed=1)
    first, second = np.nonzero(np.triu(truth == 0))
    columns = frame.to_numpy().T
    empirical = [
        association(crosstab(columns[j], columns[k]).count)
        for j, k in zip(first[::10], second[::10], strict=True)
    ]
    assert np.mean(empirical) == pytest.approx(0.08, abs=0.01)
    assert pmw.cramers_v(fit(frame, 300)).values[first, second].mean() < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("design", ["classes", "logit"])
def test_sparsity_beats_the_standard_parafac(design):
    frame, truth = pmw.datasets.simulate_contingency(design, random_seed=1)
    sparse, standard = (
        float(((pmw.cramers_v(fit(frame, gamma=x)) - truth) ** 2).mean()) for x in (None, 0)
    )
    assert sparse < standard / 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gamma", "deviations", "kurtoses"),
    [
        (1, [0.831, 0.340, 0.196], [9.1, 16.6, 24.7]),
        (5, [0.485, 0.124, 0.051], [28.0, 93.4, 159.4]),
        (20, [0.246, 0.042, 0.009], [99.6, 632.8, 3014.0]),
    ],
)
def test_the_induced_prior(gamma, deviations, kurtoses):
    """Zhou et al. (2015), Table 1, which also has 10,000 draws."""
    ours = pmw.induced_prior(gamma, random_seed=1).iloc[:, [0, 3, 6]]
    errors = np.sqrt((ours.kurt() + np.array(kurtoses) + 1) / 4 / 10_000)
    assert np.abs(np.log(ours.std() / deviations) / errors).max() < limit(9), ours.std()


@pytest.mark.slow
def test_splice_from_120_rows(data_folder):
    sequences = pmw.datasets.splice()
    assert sequences.shape == (3175, 60)
    full = pmw.cramers_v(fit(sequences))
    few = sequences.sample(120, random_state=1)
    sparse, standard = (
        float(((pmw.cramers_v(fit(few, 200, 5, gamma=x)) - full) ** 2).mean()) for x in (None, 0)
    )
    assert sparse < standard
