import numpy as np
import pymc as pm
import pytest
import xarray as xr
from low_rank import small_probit
from monte_carlo import QUIET, assert_same_posterior
from networks import left_over
from scipy import stats

import pymc_multiway as pmw

ONE_CHAIN = {"chains": 1, "random_seed": 0, **QUIET}
RNG = np.random.default_rng(0)
COORDS = {"a": list("vwxyz"), "b": list("vwxyz"), "year": [1990, 1995]}
Y, X = (
    xr.DataArray(x + x.swapaxes(0, 1), COORDS, list(COORDS))
    for x in (3.0 * RNG.integers(2, size=(5, 5, 2)), RNG.standard_normal((5, 5, 2)))
)


def log_likelihood(Y=Y, x=X):
    model = pmw.models.longitudinal_probit(Y, {"x": x}, rank=0)
    point = {"beta": np.array([0.4]), "cutpoints_ordered__": np.array([-0.5, 0])}
    return model.compile_logp([model["Y"]], mode="FAST_COMPILE")(point)


def test_each_pair_counts_once():
    upper = np.triu_indices(5, 1)
    means = 0.4 * (X.values[upper] - X.values[upper].mean())
    levels = (Y.values[upper] / 3).astype(int)
    edges = np.array([-np.inf, -0.5, 0.5, np.inf])
    expected = np.log(
        stats.norm.cdf(edges[levels + 1] - means) - stats.norm.cdf(edges[levels] - means)
    )
    assert log_likelihood() == pytest.approx(expected.sum())


@pytest.mark.parametrize(
    "options",
    [
        {"Y": Y.transpose("year", "a", "b")},
        {"Y": Y.where(Y["a"] > Y["b"])},
        {"Y": Y.isel(b=[4, 0, 1, 2, 3])},
        {"x": X.isel(a=[4, 0, 1, 2, 3], year=[1, 0])},
        {"x": X.values + 1000},
    ],
)
def test_other_forms_of_the_same_data(options):
    assert log_likelihood(**options) == pytest.approx(log_likelihood())


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"rank": 0}, set()),
        ({"unit": 1e5}, set()),
        ({"priors": {"beta": pm.StudentT.dist(4)}}, set()),
        ({"priors": {"cutpoints": [-1, 1]}}, set()),
        ({"priors": {"V": pm.HalfNormal.dist(1), "mu_time": 0, "Psi_time": np.eye(2)}}, {"V"}),
    ],
)
def test_an_edit_costs_only_its_variable(options, expected):
    assert left_over(small_probit(**options)) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"Y": Y.values[..., 0]}, "nodes x nodes x times"),
        ({"Y": Y + (Y["a"] > Y["b"])}, "symmetric"),
        ({"Y": 0 * Y}, "from 2 to 50"),
        ({"dyad": {"x": X, "twice": 2 * X}}, "collinear"),
        ({"dyad": {"x": np.ones((5, 5))}}, "collinear with 'cutpoints'"),
        ({"dyad": {"x": X.where(X < 1)}}, "missing in"),
        ({"dyad": {"x": X.isel(year=[0])}}, "cannot be aligned"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pmw.models.longitudinal_probit(**{"Y": Y} | options)


@pytest.mark.slow
def test_matches_nuts():
    model = small_probit(nodes=6, rank=1)
    nuts = pm.sample(2500, model=model, nuts_sampler="pymc", target_accept=0.9, **ONE_CHAIN)
    assert_same_posterior(
        pmw.sample(model, 8000, **ONE_CHAIN), nuts, ["beta", "cutpoints", "Theta_rms"]
    )


@pytest.mark.slow
@pytest.mark.usefixtures("data_folder")
def test_the_cold_war_as_in_figures_5_and_6():
    data = pmw.datasets.cold_war()
    dyad = {
        name: data[name] for name in ("gdp_sum", "gdp_product", "polity_product", "both_democratic")
    }
    idata = pmw.sample(
        pmw.models.longitudinal_probit(data["relation"], dyad), 700, tune=300, **ONE_CHAIN
    )
    table = pmw.summary(idata, "beta")
    assert np.sign(table["mean"][:3]).tolist() == [-1, -1, 1]
    assert table["lower"].iloc[3] < 0 < table["upper"].iloc[3]

    estimate = pmw.point_estimate(idata, restarts=3)
    U = estimate.factors["node"].sel(node=["USA", "ROK", "CHN", "PRK"]).values
    sides = np.array([1, 1, -1, -1])
    over_time = (estimate.factors["time"] * estimate.weights).mean("time").values
    np.testing.assert_array_equal(np.sign(U * over_time @ U.T), np.outer(sides, sides))
    assert len(pmw.plot_factors(estimate, profile="time")[0].texts) == 66
