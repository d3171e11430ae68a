"""Predictions with intervals, at other covariates, for new nodes, and of relations over time."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from given_draws import fit_with
from monte_carlo import limit
from scipy import stats
from scipy.stats import norm

import pymc_multiway as pmw

NAMES = list("abcdef")
X, NOISE = np.random.default_rng(0).standard_normal((2, 6, 6))
Y = pd.DataFrame(NOISE, NAMES, NAMES)
OFF = ~np.eye(6, dtype=bool)
NODES = pd.DataFrame({"age": [0.3, 1.5, -0.8, 2.2, 0.9, -1.1], "office": list("xyxzyx")}, NAMES)
NEW = pd.DataFrame(index=["new", "newer"])
DRAWS = 1000


def saved(idata, tmp_path):
    return pmw.load(pmw.save(idata, tmp_path / "fit.nc"))


def assert_spread(cell, distribution):
    """The ends of an 80% interval are this distribution's, to within Monte Carlo error."""
    shares = distribution.cdf([cell["lower"].item(), cell["upper"].item()])
    assert np.abs(shares - [0.1, 0.9]).max() < limit(20) * np.sqrt(0.09 / DRAWS)


def many_of(idata):
    """One draw, repeated, so that all the spread is that of the population."""
    return idata.isel(draw=[0] * DRAWS)


@pytest.fixture(scope="module")
def by_formula(tmp_path_factory):
    formula = "sender(age) + receiver(office) + absdiff(age)"
    model = pmw.models.ame(Y > 0, "binary", 1, nodes=NODES, formula=formula, dyad={"x": X})
    return saved(fit_with(model, 6), tmp_path_factory.mktemp("fit"))


def test_other_covariates_give_what_a_model_of_them_gives(by_formula):
    older = NODES.assign(age=NODES["age"] * 2)
    older.loc["b", "office"] = "z"
    formula = "sender(age) + receiver(office) + absdiff(age)"
    model = pmw.models.ame(Y > 0, "binary", 1, nodes=older, formula=formula, dyad={"x": -X})
    backwards = pd.DataFrame(-X, NAMES, NAMES).iloc[::-1, ::-1]
    predicted = pmw.predict_ties(by_formula, nodes=older.iloc[::-1], dyad={"x": backwards})
    xr.testing.assert_allclose(predicted, pmw.predict_ties(by_formula, model=model))


def test_an_interval_is_that_of_the_draws_and_one_end_can_change(by_formula):
    posterior = by_formula["posterior"]
    beta, ab, UV = (posterior[name].values[0] for name in ("beta", "ab", "UV"))
    # The sender a is aged 2, and the receiver b keeps its age of 1.5 and its office y.
    mean = beta @ [1, 2, 1, 0, 0.5, X[0, 1]] + ab[:, 0, 0] + ab[:, 1, 1] + UV[:, 0, 0] * UV[:, 1, 1]
    result = pmw.predict_ties(by_formula, sender=pd.DataFrame({"age": [2]}, ["a"]), interval=0.5)
    cell = result.sel(sender="a", receiver="b").to_dataarray()
    expected = norm.cdf(mean)
    np.testing.assert_allclose(cell, [expected.mean(), *np.quantile(expected, [0.25, 0.75])])
    xr.testing.assert_allclose(result["mean"][1:], pmw.predict_ties(by_formula)[1:])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dyad": {"w": 1}}, "covariates of pairs are 'absdiff_age', 'x'"),
        ({"dyad": {"x": np.inf}}, "infinite or missing for 30 ties"),
        ({"dyad": {"x": X[1:, 1:]}}, "cannot be aligned"),
        ({"sender": {"aeg": 1}}, "has 'aeg'"),
        ({"sender": {"office": "x"}}, "columns there are 'age'"),
        ({"sender": {"age": [1, 2]}}, "2 rows and no labels"),
        ({"sender": {"age": np.nan}}, "infinite or missing"),
        ({"receiver": {"office": "w"}}, "no coefficient for 'w'"),
        ({"nodes": NEW.assign(age=1), "dyad": {"x": 0}}, "need a value of 'office'"),
        ({"nodes": NEW.assign(age=1, office="x")}, "need their values of 'x'"),
        ({"interval": 95}, "`interval`"),
    ],
)
def test_bad_input_names_its_cause(by_formula, arguments, message):
    with pytest.raises(ValueError, match=message):
        pmw.predict_ties(by_formula, **arguments)


def test_values_by_node_are_matched_and_bare_ones_are_doubted(by_formula, tmp_path, caplog):
    older = NODES.assign(age=NODES["age"] * 2)
    backwards = older.iloc[::-1]
    backwards.to_csv(tmp_path / "nodes.csv", index_label="name")
    expected = pmw.predict_ties(by_formula, nodes=older)
    for nodes in ({"age": backwards["age"].to_dict()}, tmp_path / "nodes.csv"):
        xr.testing.assert_allclose(pmw.predict_ties(by_formula, nodes=nodes), expected)
    assert "no labels" not in caplog.text
    pmw.predict_ties(by_formula, nodes={"age": backwards["age"].to_numpy()}, dyad={"x": X})
    assert caplog.text.count("no labels, so it is taken to be in the order of the fit's") == 2


def test_a_level_that_matches_nobody_is_doubted(caplog):
    idata = fit_with(pmw.models.ame(Y, nodes=NODES, formula="same(office)"), 2)
    pmw.predict_ties(idata, nodes=NEW.assign(office="x"))
    assert "No fitted node" not in caplog.text
    pmw.predict_ties(idata, nodes=NEW.assign(office="X"))
    assert "No fitted node has the 'office' 'X'" in caplog.text


def non_centred(name, dims):
    root = pt.linalg.cholesky(pm.modelcontext(None)[f"Sigma_{name.lower()}"])
    return pm.Normal(f"{name}_raw", dims=dims) @ root.T


@pytest.mark.parametrize(
    "priors", [{}, pytest.param({"ab": non_centred, "UV": non_centred}, marks=pytest.mark.slow)]
)
def test_a_new_node_is_drawn_from_the_population(priors, tmp_path):
    model = pmw.models.ame(Y, rank=1, nodes=NODES, formula="sender(age)", priors=priors)
    given = {"Sigma_ab": [[4, 1], [1, 1]], "Sigma_uv": [[9, 0], [0, 0.25]], "beta": [1, 2]}
    idata = many_of(saved(fit_with(model, 1, **given), tmp_path))
    result = pmw.predict_ties(
        idata, nodes=NEW.assign(age=[3, 0]), interval=0.8, model=model if priors else None
    )
    (a, b), (u, v) = (idata["posterior"][name].values[0, 0, 2] for name in ("ab", "UV"))
    assert list(result["sender"].values) == [*NAMES, "new", "newer"]
    assert_spread(result.sel(sender="new", receiver="c"), norm(7 + b, np.hypot(2, 3 * v)))
    assert_spread(result.sel(sender="c", receiver="new"), norm(a - 0.6, np.hypot(1, u / 2)))
    fitted = pmw.predict_ties(idata, 1, model=model if priors else None)
    np.testing.assert_allclose(result["mean"][:6, :6], fitted)


@pytest.mark.slow
def test_two_new_nodes_are_independent_and_attributes_are_integrated_out():
    model = pmw.models.ame_attributes(Y, NODES[["age"]])
    Sigma = [[1, 0.5, 0], [0.5, 4, 1.9], [0, 1.9, 1]]
    idata = many_of(fit_with(model, 1, beta=1, Sigma=Sigma))
    result = pmw.predict_ties(idata, nodes=NEW, interval=0.8)
    assert_spread(result.sel(sender="new", receiver="newer"), norm(1, 5**0.5))


@pytest.mark.slow
def test_a_new_node_follows_a_prior_that_is_not_normal():
    priors = {"b": pm.Exponential.dist(2), "sigma2_b": 1}
    model = pmw.models.ame(Y[:3], structure="bipartite", priors=priors)
    idata = many_of(fit_with(model, 1, beta=0, a=0))
    result = pmw.predict_ties(idata, receiver=NEW, interval=0.8, model=model)
    assert result["mean"].shape == (3, 8)
    assert_spread(result.sel(sender="a", receiver="new"), stats.expon(scale=0.5))


@pytest.mark.slow
def test_a_new_node_of_an_undirected_network():
    model = pmw.models.ame(Y + Y.T, rank=1, structure="undirected")
    idata = many_of(fit_with(model, 1, beta=1, a=0.5, U=2, Lambda=-1.5, sigma2_a=16))
    result = pmw.predict_ties(idata, nodes=NEW, interval=0.8)
    assert_spread(result.sel(sender="a", receiver="new"), norm(1.5, 5))
    np.testing.assert_array_equal(result["mean"], result["mean"].T)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (lambda name, dims: pm.ZeroSumNormal(name, dims=dims), "independent and alike"),
        (lambda name, dims: pm.Flat(name, dims=dims), "independent and alike"),
        (lambda name, dims: pm.Normal("steps", dims=dims).cumsum(), "its place among the others"),
    ],
)
def test_nodes_with_no_population_are_refused(prior, message):
    model = pmw.models.ame(Y + Y.T, structure="undirected", priors={"a": prior, "sigma2_a": 1})
    with pytest.raises(ValueError, match=message):
        pmw.predict_ties(fit_with(model, 2), nodes=NEW, model=model)


LEVELS = np.array([-1, 0, 4])
CUTPOINTS = np.array([-0.5, 1.0])
OVER_TIME = np.random.default_rng(1).standard_normal((6, 6, 3))
OVER_TIME += OVER_TIME.swapaxes(0, 1)


def expected_level(mean):
    return -1 + norm.cdf(mean + 0.5) + 4 * norm.cdf(mean - 1)


@pytest.fixture(scope="module")
def over_time(tmp_path_factory):
    """A fit of one draw with a hole, its data, and its latent mean."""
    ties = LEVELS[np.searchsorted(CUTPOINTS, OVER_TIME[..., ::-1])].astype(float)
    ties[[0, 1], [1, 0], 2] = np.nan
    ties[~OFF] = np.nan
    model = pmw.models.longitudinal_probit(
        ties, {"x": OVER_TIME}, 1, nodes=NODES, formula="same(office)"
    )
    given = {"beta": [0.6, 0.3], "cutpoints": CUTPOINTS, "mu_node": 0.5, "Psi_node": 4}
    idata = saved(fit_with(model, 1, **given), tmp_path_factory.mktemp("fit"))
    u, v = (idata["posterior"][name].values.ravel() for name in "UV")
    office = NODES["office"].to_numpy()
    regression = 0.6 * (office[:, None] == office)[..., None] + 0.3 * OVER_TIME
    mean = regression - regression[~np.isnan(ties)].mean() + np.einsum("i,j,t", u, u, v)
    return idata, ties, mean


def test_relations_over_time_are_predicted_in_their_own_values(over_time):
    idata, _, mean = over_time
    predicted = pmw.predict_ties(idata)
    assert predicted.dims == ("node", "node_", "time")
    np.testing.assert_allclose(predicted.values[OFF], expected_level(mean)[OFF])
    moved = pmw.predict_ties(idata, dyad={"x": 3 * OVER_TIME})
    np.testing.assert_allclose(moved.values[OFF], expected_level(mean + 0.6 * OVER_TIME)[OFF])


def test_a_missing_level_has_its_mean_and_levels_as_its_ends(over_time):
    idata, ties, mean = over_time
    filled = np.where(np.isnan(ties), expected_level(mean), ties)
    np.testing.assert_allclose(pmw.impute(idata).values[OFF], filled[OFF])
    for prob in (0.1, 0.99):
        result = pmw.prediction_interval(idata, prob=prob)
        ends = LEVELS[np.searchsorted(CUTPOINTS, norm.interval(prob, mean[0, 1, 2]))]
        assert [result[end][1, 0, 2] for end in ("lower", "upper")] == list(ends)
    assert result["is_missing"].sum() == 2


def test_relations_over_time_have_effects_and_new_nodes(over_time):
    idata, ties, mean = over_time
    slopes = 0.3 * (norm.pdf(mean + 0.5) + 4 * norm.pdf(mean - 1))
    assert pmw.average_effect(idata, "x")["mean"] == pytest.approx(slopes[~np.isnan(ties)].mean())

    x = np.pad(OVER_TIME, [(0, 1), (0, 1), (0, 0)], "edge")
    like_f = pd.DataFrame({"office": ["x"]}, ["new"])
    result = pmw.predict_ties(many_of(idata), nodes=like_f, dyad={"x": x}, interval=0.8)
    u, v = (idata["posterior"][name].values.ravel() for name in "UV")
    latent = norm(mean[0, 5, 1] + (0.5 - u[5]) * u[0] * v[1], 2 * abs(u[0] * v[1]))
    grid = np.linspace(-5, 5, 2001)
    cell = result.sel(node="a", node_="new", time=1)
    assert_spread(cell.map(lambda end: np.interp(end, expected_level(grid), grid)), latent)
