"""Results and plots of a separable factor fit."""

import arviz as az
import numpy as np
import pytest
import xarray as xr
from arrays import transformed
from monte_carlo import QUIET

import pymc_multiway as pmw

RNG = np.random.default_rng(0)
SITES = [*"abcdefg", "$h^$"]
TRUTH = xr.DataArray(
    transformed(RNG.standard_normal((8, 12, 3)), [np.linalg.cholesky(0.9 + 0.1 * np.eye(8))]),
    {"site": SITES, "time": np.arange(12)},
    ("site", "time", "trait"),
)
DATA = TRUTH.where(RNG.random(TRUTH.shape) > 0.3)


@pytest.fixture(scope="module")
def idata():
    model = pmw.models.separable_factor(DATA, (1, "ar1", 0))
    return pmw.sample(model, 400, tune=100, chains=1, random_seed=0, **QUIET)


def test_holes_are_filled_and_covered(idata):
    imputed = pmw.impute(idata)
    interval = pmw.prediction_interval(idata, prob=0.9)
    np.testing.assert_array_equal(imputed.where(DATA.notnull()), DATA)
    holes = DATA.isnull().values
    # Other sites leave about a tenth of a cell's variance.
    assert ((imputed - TRUTH).values[holes] ** 2).mean() < 0.25
    covered = ((interval["lower"] < TRUTH) & (interval["upper"] > TRUTH)).values[holes]
    assert abs(covered.mean() - 0.9) < 3.3 * np.sqrt(0.09 / holes.sum())
    np.testing.assert_allclose(pmw.fitted(idata), float(idata["posterior"]["beta"].mean()))


def test_the_summary_shows_what_is_identified(idata):
    shown = {label.partition("[")[0] for label in pmw.summary(idata).index}
    assert shown == {"beta", "variance", "phi_time", "Correlation_site"}
    assert "Y" not in idata["posterior"]


def test_imputation_survives_netcdf_and_follows_a_selection(idata, tmp_path):
    idata.to_netcdf(tmp_path / "fit.nc")
    xr.testing.assert_equal(pmw.impute(az.from_netcdf(tmp_path / "fit.nc")), pmw.impute(idata))
    last = pmw.impute(idata.isel(draw=[-1])).values[DATA.isnull()]
    np.testing.assert_array_equal(last, idata["posterior"]["Y_unobserved"][0, -1])


def test_correlation_plot(idata):
    image, components = pmw.plot_mode_correlation(idata, "site")
    expected = idata["posterior"]["Correlation_site"].mean(("chain", "draw"))
    np.testing.assert_allclose(image.images[0].get_array(), expected)
    assert len(components.texts) == 8
    image.figure.canvas.draw()
    assert pmw.plot_mode_correlation(pmw.array_mle(TRUTH), "trait")[0].images[
        0
    ].get_array().shape == (3, 3)
    with pytest.raises(ValueError, match="with a covariance matrix"):
        pmw.plot_mode_correlation(idata, "trait")


def test_imputed_curve_plot(idata):
    select = {"site": "a", "trait": 0}
    ax = pmw.plot_imputed(idata, select)
    assert len(ax.collections[0].get_segments()) == DATA.sel(select).isnull().sum()
    with pytest.raises(ValueError, match="leave one dimension"):
        pmw.plot_imputed(idata, {"site": "a"})
