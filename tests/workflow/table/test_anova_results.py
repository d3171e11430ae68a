import numpy as np
import pytest
from anova import small_anova, small_frame
from monte_carlo import QUIET
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

import pymc_multiway as pmw


@pytest.fixture(scope="module")
def idata():
    return pmw.sample(small_anova(), 100, tune=20, chains=2, random_seed=1, **QUIET)


def test_cell_means_and_margins(idata):
    draws = idata["posterior"]["cell_mean"]
    table = pmw.cell_means(idata, prob=0.5)
    assert table.index.names == ["a", "b", "c", "response"]
    own = draws.sel(a=2, b=0, c=1, response="z").values
    np.testing.assert_allclose(
        table.loc[2, 0, 1, "z"], [own.mean(), own.std(ddof=1), *np.quantile(own, [0.25, 0.75])]
    )
    np.testing.assert_allclose(pmw.fitted(idata).values.ravel(), table["mean"])
    by = pmw.cell_means(idata, ["c", "a"])["mean"]
    assert by[1, 2, "y"] == pytest.approx(draws.sel(a=2, c=1, response="y").mean())


def test_effects_sum_to_zero_and_add_up_to_the_means(idata):
    terms = [(), "a", "b", "c", "a:b", "c:a", ["b", "c"], "a:b:c"]
    effects = [pmw.anova_effects(idata, term)["mean"].to_xarray() for term in terms]
    assert np.abs(sum(effects) - pmw.fitted(idata)).max() < 1e-12
    assert max(np.abs(effects[5].sum(dim)).max() for dim in "ac") < 1e-12


def test_one_response_may_be_selected_first(idata):
    one, both = (pmw.cell_means(fit, "a") for fit in (idata.sel(response="y"), idata))
    np.testing.assert_allclose(one, both.xs("y", level="response"))


def test_a_contrast_of_contrasts(idata):
    y = idata["posterior"]["cell_mean"].sel(response="y", c=1).values
    expected = y[..., 2, 1] - y[..., 2, 0] - y[..., 0, 1] + y[..., 0, 0]
    row = pmw.contrast(idata, {"a": {2: 1, 0: -1}, "b": {0: -1, 1: 1}}, by="c").loc[1, "y"]
    np.testing.assert_allclose(
        row[["mean", "prob_positive"]], [expected.mean(), (expected > 0).mean()]
    )
    with pytest.raises(ValueError, match="the level 5"):
        pmw.contrast(idata, {"a": {5: 1}})


def test_the_summary_has_identified_quantities_only(idata):
    names = {label.split("[")[0] for label in pmw.summary(idata).index}
    assert names == {"cell_mean", "Sigma", "Correlation_a", "Correlation_b", "Correlation_c"}
    expected = idata["posterior"]["Correlation_a"].mean(("chain", "draw"))
    np.testing.assert_allclose(pmw.level_correlation(idata, "a"), expected)


@pytest.mark.parametrize("order", [1, 2])
def test_least_squares_and_tests_against_statsmodels(order):
    frame = small_frame()
    theirs = ols("y ~ (C(a) + C(b))" + " ** 2" * (order - 1) + " + C(c)", frame).fit()
    formula = f"y ~ (a + b) ** {order} + c"
    means = pmw.least_squares_anova(frame, formula=formula).squeeze().to_series()
    np.testing.assert_allclose(means, theirs.predict(means.index.to_frame()), atol=1e-8)
    ours = pmw.pillai_table(frame, formula=formula)
    expected = anova_lm(theirs)[:-1]
    np.testing.assert_allclose(
        ours[["df", "F", "p_value"]], expected[["df", "F", "PR(>F)"]], rtol=1e-6
    )


def test_empty_cells_have_no_saturated_estimate():
    frame = small_frame()
    means = pmw.least_squares_anova(frame, "y", list("abc")).squeeze().to_series()
    np.testing.assert_allclose(means, frame.groupby(list("abc"))["y"].mean().reindex(means.index))
    assert pmw.pillai_table(frame, ["y", "z"], list("abc"))["df"].sum() == 9


def test_plots(idata):
    axes = pmw.plot_interaction(idata, "a", "b", "c")
    expected = pmw.fitted(idata).sel(b=1, c=0, response="z")
    np.testing.assert_allclose(axes[1, 0].lines[1].get_ydata(), expected)
    least_squares = pmw.least_squares_anova(small_frame(), "y", ["a", "b"])
    assert pmw.plot_interaction(least_squares, "a").shape == (1, 1)
    images = pmw.plot_level_correlations(idata)[1]
    np.testing.assert_allclose(images[0].images[0].get_array(), pmw.level_correlation(idata, "a"))
    assert len(pmw.plot_shrinkage(idata).collections[0].get_offsets()) == 10
