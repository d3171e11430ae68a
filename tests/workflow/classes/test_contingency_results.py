"""Results from the sparse record, against the full table that the dense draws give."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from contingency import ANSWERS, small_classes
from monte_carlo import QUIET, assert_agree, independent_means

import pymc_multiway as pmw
from pymc_multiway.workflow.classes import _cramers_v

OPTIONS = QUIET | {"tune": 20, "chains": 2, "random_seed": 1}


@pytest.fixture(scope="module")
def idata():
    return pmw.sample(small_classes(gamma=2.0), 60, **OPTIONS)


@pytest.fixture(scope="module")
def tables(idata):
    """(draw, colour, is_new, grade)"""
    parts = np.split(idata["posterior"]["probabilities"].values, [3, 5], axis=-1)
    weights = idata["posterior"]["weights"].values
    return np.einsum("cdh,cdhi,cdhj,cdhk->cdijk", weights, *parts).reshape(-1, 3, 2, 2)


def test_the_record_holds_the_draws(idata):
    np.testing.assert_allclose(pmw.class_probabilities(idata), idata["posterior"]["probabilities"])
    part = idata.sel(chain=[1], draw=slice(10, 20))
    np.testing.assert_allclose(pmw.class_probabilities(part), part["posterior"]["probabilities"])


@pytest.mark.parametrize("block", [1, 10**6])
def test_cramers_v(idata, tables, block, monkeypatch):
    monkeypatch.setattr(_cramers_v, "_BLOCK", block)
    pair = tables.sum(2)
    apart = pair.sum(2, keepdims=True) * pair.sum(1, keepdims=True)
    V = np.sqrt(((pair - apart) ** 2 / apart).sum((1, 2)))
    at = {"variable": "grade", "variable_": "colour"}
    assert pmw.cramers_v(idata).sel(at) == pytest.approx(V.mean())
    quantiles = pmw.cramers_v(idata, quantiles=[0.025, 0.975]).sel(at)
    np.testing.assert_allclose(quantiles, np.quantile(V, [0.025, 0.975]), atol=1e-12)
    pairs = pmw.strongest_pairs(idata).set_index(["first", "second"])
    assert len(pairs) == 3
    assert pairs["mean"].is_monotonic_decreasing
    np.testing.assert_allclose(
        pairs.loc["colour", "grade"], [V.mean(), *quantiles.values], atol=1e-12
    )


def test_marginal_tables_and_coefficients(idata, tables):
    table = pmw.marginal_table(idata, ["grade", "colour"])
    assert table.loc[(2, "red"), "mean"] == pytest.approx(tables[:, 2, :, 1].sum(1).mean())
    logs = np.log(tables)
    coefficients = pmw.loglinear(idata, list(ANSWERS))["mean"]
    assert len(coefficients) == 11
    ratio = logs[:, 2, 0, 1] - logs[:, 2, 0, 0] - logs[:, 0, 0, 1] + logs[:, 0, 0, 0]
    assert coefficients["colour=red:grade=2"] == pytest.approx(ratio.mean())


def test_prediction(idata, tables):
    given = tables[:, :, 0, 1] / tables[:, :, 0, 1].sum(1, keepdims=True)
    np.testing.assert_allclose(pmw.predict_variable(idata, "colour").loc["x"], given.mean(0))
    new = pd.DataFrame({"grade": [2.0, np.nan], "is_new": [False, None]})
    np.testing.assert_allclose(
        pmw.predict_variable(idata, "colour", new), [given.mean(0), tables.sum((2, 3)).mean(0)]
    )
    with pytest.raises(ValueError, match="'grade' has the level 7"):
        pmw.predict_variable(idata, "colour", new.assign(grade=7))


def test_multiple_imputation(idata):
    copies = pmw.multiple_imputations(idata, 240, random_seed=1)
    assert (copies[0].eq(ANSWERS) | ANSWERS.isna()).all(axis=None)
    drawn = np.array([copy.loc["x", "colour"] for copy in copies])[:, None] == [
        "blue",
        "green",
        "red",
    ]
    assert_agree(independent_means(drawn), (pmw.predict_variable(idata, "colour").loc["x"], 0))


@pytest.mark.slow
def test_a_saved_fit_and_one_from_plain_pymc(idata, tmp_path):
    idata.to_netcdf(tmp_path / "fit.nc")
    loaded = az.from_netcdf(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(pmw.impute(loaded), pmw.impute(idata))
    model = small_classes(gamma=2.0)
    plain = pm.sample(60, model=model, step=pmw.steps(model), **OPTIONS)
    xr.testing.assert_allclose(pmw.cramers_v(plain, model=model), pmw.cramers_v(loaded))


def test_plots(idata):
    ax = pmw.plot_cramers_v(idata)
    assert [x.get_text() for x in ax.get_yticklabels()] == list(ANSWERS)
    assert ax.images[0].get_array()[0, 1] == pmw.cramers_v(idata)[0, 1]
    assert pmw.plot_induced_prior([1], 50, random_seed=1).shape == (1, 3)
