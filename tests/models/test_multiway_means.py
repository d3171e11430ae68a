import numpy as np
import pandas as pd
import pymc as pm
import pytest
from low_rank import small_means
from monte_carlo import QUIET, assert_same_posterior
from networks import left_over

import pymc_multiway as pmw

ONE_CHAIN = {"chains": 1, "random_seed": 0, **QUIET}
FRAME = pd.DataFrame(
    {
        "score": np.random.default_rng(0).standard_normal(30),
        "dose": pd.Categorical(
            ["low", "high", "high"] * 10, ["low", "medium", "high"], ordered=True
        ),
        "site": ["b", "a"] * 15,
    }
)


@pytest.mark.parametrize("additive", [False, True])
def test_levels_keep_their_order_and_empty_cells_get_a_mean(additive, caplog):
    frame = FRAME.assign(score=FRAME["score"].mask(FRAME.index < 2))
    model = pmw.models.multiway_means(frame, "score", ["dose", "site"], additive=additive)
    assert "2 of 30 rows" in caplog.text
    assert not left_over(model)
    idata = pmw.sample(model, 20, tune=20, **ONE_CHAIN)
    means = idata["posterior"]["cell_mean"].mean(("chain", "draw"))
    assert means.dims == ("dose", "site", "response")
    assert list(means["dose"].values) == ["low", "medium", "high"]
    np.testing.assert_allclose(pmw.fitted(idata), means)


def test_levels_from_pd_cut_become_text():
    frame = FRAME.assign(band=pd.cut(np.arange(30), [-1, 9, 29]))
    assert pmw.models.multiway_means(frame, "score", ["band", "site"]).coords["band"] == (
        "(-1, 9]",
        "(9, 29]",
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frame": FRAME.to_numpy()}, "DataFrame"),
        ({"responses": "mark"}, "'mark', but the columns"),
        ({"responses": "site", "factors": "dose"}, "real numbers"),
        ({"frame": FRAME.assign(score=1)}, "constant"),
        ({"frame": FRAME.assign(site="a")}, "one level"),
        ({"frame": FRAME.assign(site=FRAME["score"])}, "continuous"),
        (
            {"frame": FRAME.assign(twice=2 * FRAME["score"]), "responses": ["score", "twice"]},
            "collinear",
        ),
        ({"rank": 0}, "whole number"),
        ({"frame": FRAME.assign(V=FRAME["site"]), "factors": ["dose", "V"]}, "'V'.*rename"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pmw.models.multiway_means(
            **{"frame": FRAME, "responses": "score", "factors": ["dose", "site"]} | options
        )


@pytest.mark.usefixtures("data_folder")
def test_the_general_social_survey():
    survey = pmw.datasets.gss2008()
    assert len(survey) == 1148
    model = pmw.models.multiway_means(survey, ["words", "tv"], ["degree", "age", "sex", "children"])
    means = pmw.fitted(pmw.sample(model, 300, tune=200, **ONE_CHAIN)).mean(
        ["age", "sex", "children"]
    )
    assert (means.sel(response="words").diff("degree") > 0).all()
    assert means.sel(response="tv", degree="none") > means.sel(response="tv", degree="graduate")


@pytest.mark.slow
def test_matches_nuts():
    model = small_means()
    nuts = pm.sample(2000, model=model, nuts_sampler="pymc", target_accept=0.9, **ONE_CHAIN)
    assert_same_posterior(
        pmw.sample(model, 6000, **ONE_CHAIN), nuts, ["cell_mean", "Sigma", "Omega"]
    )
