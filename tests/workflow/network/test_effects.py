"""Average effects, against values that are worked out by hand."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from given_draws import fit_with
from monte_carlo import QUIET
from scipy.stats import norm

import pymc_multiway as pmw
from pymc_multiway.distributions import DyadicNormal
from pymc_multiway.models.inputs import prepare_network
from pymc_multiway.models.parts import Priors, regression, relations

N = 7
RNG = np.random.default_rng(0)
X, NOISE = RNG.standard_normal((2, N, N))
D = (RNG.random((N, N)) < 0.5).astype(float)
OFF = ~np.eye(N, dtype=bool)
AGE = np.array([0.3, 1.5, -0.8, 2.2, 0.9, -1.1, 0.1])
OFFICE = np.array(list("xyxzyxz"))
NODES = pd.DataFrame({"age": AGE, "office": OFFICE})


def saved(idata, tmp_path):
    return pmw.load(pmw.save(idata, tmp_path / "fit.nc"))


def test_a_probit_has_a_change_from_0_to_1_and_a_slope(tmp_path):
    Y = np.where(np.eye(N, k=1), np.nan, NOISE > 0)
    model = pmw.models.ame(Y, "binary", 1, dyad={"d": D, "x": X})
    idata = saved(fit_with(model, 5), tmp_path)
    seen = OFF & ~np.isnan(Y)
    expected = []
    for beta, ab, UV in zip(
        *(idata["posterior"][x].values[0] for x in ("beta", "ab", "UV")), strict=True
    ):
        rest = beta[0] + beta[2] * X + ab[:, :1] + ab[:, 1] + np.outer(*UV.T)
        change = norm.cdf(rest + beta[1]) - norm.cdf(rest)
        slope = beta[2] * norm.pdf(rest + beta[1] * D)
        expected.append([change[seen].mean(), slope[seen].mean()])
    table = pmw.average_effect(idata, prob=0.5)
    assert table["change"].to_dict() == {"d": "0 to 1", "x": "slope"}
    np.testing.assert_allclose(table["mean"], np.mean(expected, 0))
    np.testing.assert_allclose(table[["lower", "upper"]].T, np.quantile(expected, [0.25, 0.75], 0))
    assert pmw.average_effect(idata, "x", model=model)["mean"] == pytest.approx(table["mean"]["x"])
    with pytest.raises(ValueError, match="Its covariates are 'd', 'x'"):
        pmw.average_effect(idata, "intercept")


def test_a_column_acts_through_every_term_that_reads_it(tmp_path):
    formula = "sender(age) + absdiff(age) + receiver(office) + same(office)"
    model = pmw.models.ame(NOISE > 0, "binary", nodes=NODES, formula=formula)
    idata = saved(fit_with(model, 2, beta=[-0.2, 0.5, -0.7, 0.3, -0.4, 0.9], ab=0), tmp_path)

    def mean(office):
        by_age = 0.5 * AGE[:, None] - 0.7 * np.abs(AGE[:, None] - AGE)
        by_office = (
            0.3 * (office == "y") - 0.4 * (office == "z") + 0.9 * (OFFICE[:, None] == office)
        )
        return (-0.2 + by_age + by_office)[OFF]

    table = pmw.average_effect(idata)
    slopes = (0.5 - 0.7 * np.sign(AGE[:, None] - AGE))[OFF] * norm.pdf(mean(OFFICE))
    moved = norm.cdf(mean(np.full(N, "z"))) - norm.cdf(mean(np.full(N, "x")))
    assert table["mean"]["age_sender"] == pytest.approx(slopes.mean())
    assert table["mean"]["absdiff_age"] == pytest.approx(-0.7 * norm.pdf(mean(OFFICE)).mean())
    assert table["mean"]["office=z_receiver"] == pytest.approx(moved.mean())
    assert table["change"]["office=z_receiver"] == "x to z"
    assert table["terms"]["office=z_receiver"] == "office=z_receiver, same_office"
    assert list(pmw.average_effect(idata, "age").index) == ["age_sender", "absdiff_age"]


def test_an_undirected_tie_changes_at_one_end():
    Y = np.maximum(NOISE + NOISE.T, 0)
    model = pmw.models.ame(Y, "tobit", sender={"age": AGE}, structure="undirected")
    idata = fit_with(model, 2, beta=[0.1, 0.6], a=0, sigma2=4)
    slopes = 0.6 * norm.cdf((0.1 + 0.6 * (AGE[:, None] + AGE)) / 2)
    assert pmw.average_effect(idata, "age")["mean"] == pytest.approx(slopes[OFF].mean())


def test_repeated_bipartite_normal_ties_have_their_coefficients():
    Y = np.array([NOISE[:3], NOISE[3:6]])
    dyad = {"x": np.array([X[:3], X[3:6]])}
    model = pmw.models.ame(Y, dyad=dyad, receiver=NODES[["age"]], structure="bipartite")
    table = pmw.average_effect(fit_with(model, 2, beta=[1, 2, 3]))
    np.testing.assert_allclose(table["mean"], [2, 3])


def test_ranks_say_their_scale():
    rows = fit_with(pmw.models.ame(NOISE, "row_ranked", dyad={"d": D}), 2, beta=0.8)
    effect = pmw.average_effect(rows, "d")
    assert (effect["mean"], effect["change"]) == (pytest.approx(0.8), "0 to 1")
    assert effect["scale"].startswith("latent")
    with pytest.raises(ValueError, match="depends on its sender's other ties"):
        pmw.predict_ties(rows, dyad={"d": 1})

    model = pmw.models.ame(NOISE > 1, "censored_binary", dyad={"d": D}, limit=4)
    effect = pmw.average_effect(fit_with(model, 2, beta=[-1, 0.8], ab=0), "d")
    assert effect["mean"] == pytest.approx(norm.cdf(-0.2) - norm.cdf(-1))
    assert "no limit" in effect["scale"]


def test_ordinal_ties_have_the_thresholds_that_their_shares_imply():
    # Two of the levels' three values lie at known thresholds, to within one tie in 1,560.
    d = np.random.default_rng(1).random((40, 40)) < 0.3
    off = ~np.eye(40, dtype=bool)
    shares = [norm.cdf(cut - 0.8 * d[off]).mean() for cut in (0, 1)]
    Y = np.full((40, 40), np.nan)
    Y[off] = np.array([1, 2, 5])[np.searchsorted(shares, (np.arange(1560) + 0.5) / 1560)]
    idata = fit_with(pmw.models.ame(Y, "ordinal", dyad={"d": d}), 2, beta=0.8, ab=0)
    low, high = (1 + norm.cdf(mean) + 3 * norm.cdf(mean - 1) for mean in (0, 0.8))
    assert pmw.average_effect(idata, "d")["mean"] == pytest.approx(high - low, abs=0.01)
    assert pmw.predict_ties(idata, dyad={"d": 1})[0, 1] == pytest.approx(high, abs=0.02)


def test_a_family_with_no_formula_is_integrated():
    class Steep(pmw.distributions.families.FAMILIES["binary"].__class__):
        name = "binary_without_formula"

        def expected(self, mean, deviation):
            return None

    idata = fit_with(pmw.models.ame(NOISE > 0, Steep(), dyad={"x": X}), 2, beta=[0.2, 0.7], ab=0)
    slope = 0.7 * norm.pdf(0.2 + 0.7 * X[OFF]).mean()
    assert pmw.average_effect(idata, "x")["mean"] == pytest.approx(slope, rel=0.005)


def edited(edit):
    """A normal network whose mean is `edit` of the regression on x and on the sender's age."""
    network = prepare_network(
        NOISE, "normal", 0, {"x": X}, {"age": AGE}, None, True, (False, False), False, None, None
    )
    with pm.Model(coords=network.coords) as model, Priors(None) as prior:
        relations(prior, network, edit(regression(prior, network)))
    return model


def test_a_bent_mean_is_followed_through_its_model(tmp_path):
    model = edited(pt.tanh)
    idata = saved(fit_with(model, 2, beta=[0.1, 0.4, 0.6]), tmp_path)
    slopes = 1 - np.tanh(0.1 + 0.4 * AGE[:, None] + 0.6 * X)[OFF] ** 2
    table = pmw.average_effect(idata, model=model)
    np.testing.assert_allclose(table["mean"], np.array([0.4, 0.6]) * slopes.mean())
    predicted = pmw.predict_ties(idata, dyad={"x": 2}, sender={"age": 1}, model=model)
    np.testing.assert_allclose(predicted.values[OFF], np.tanh(1.7))
    with pytest.raises(ValueError, match="Pass its model"):
        pmw.average_effect(idata)


def test_named_data_are_covariates_and_a_repeated_one_is_joined():
    def edit(mean):
        square = pm.Normal("bend") * pm.Data("again", X) ** 2
        return mean + square + pm.Normal("jump") * pm.Data("d", D.astype(int)) ** 2

    model = edited(edit)
    table = pmw.average_effect(fit_with(model, 2, beta=[0, 1, 2], bend=3, jump=4), model=model)
    expected = {"age_sender": 1, "x": 2 + 6 * X[OFF].mean(), "d": 4}
    assert table["mean"].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda mean: mean + pm.Normal("bend") * X**2, "array with no name"),
        (lambda mean: mean + pm.Normal("a", pm.Normal("g") * AGE)[:, None], "prior of 'a'"),
        (lambda mean: mean + pm.Normal("g") * pm.Data("years", AGE) ** 2, "would not change"),
        (lambda mean: mean - mean.mean(), "reaches the ties of other nodes"),
    ],
)
def test_a_covariate_that_may_act_unseen_is_refused(edit, message):
    model = edited(edit)
    with pytest.raises(ValueError, match=message):
        pmw.average_effect(fit_with(model, 2), model=model)


def test_another_likelihood_is_refused():
    with pm.Model() as model:
        Z = DyadicNormal("Z", pm.Normal("slope") * pm.Data("x", X))
        pm.Poisson("Y", pm.math.exp(Z[OFF]), observed=D[OFF])
    with pytest.raises(ValueError, match="likelihood is the model's own"):
        pmw.average_effect(fit_with(model, 2), model=model)


def test_an_earlier_fit_asks_for_its_model():
    model = pmw.models.ame(NOISE, dyad={"x": X})
    idata = fit_with(model, 2, beta=[0, 2])
    del idata["fitted"].attrs["covariates"]
    with pytest.raises(ValueError, match="saved without its covariates"):
        pmw.average_effect(idata)
    assert pmw.average_effect(idata, "x", model=model)["mean"] == pytest.approx(2)


@pytest.mark.slow
def test_a_sampled_fit_finds_the_true_effects():
    rng = np.random.default_rng(1)
    nodes = pd.DataFrame({"age": rng.standard_normal(50), "office": rng.choice(list("xyz"), 50)})
    age, office = nodes["age"].to_numpy(), nodes["office"].to_numpy()
    same = office[:, None] == office
    gaps = np.abs(age[:, None] - age)
    rest = -0.5 - 0.4 * gaps + rng.normal(0, 0.5, (50, 1)) + rng.normal(0, 0.5, 50)
    Y = rest + 0.8 * same + rng.standard_normal((50, 50)) > 0
    off = ~np.eye(50, dtype=bool)
    truth = [norm.cdf(rest + 0.8) - norm.cdf(rest), -0.4 * norm.pdf(rest + 0.8 * same)]
    model = pmw.models.ame(Y, "binary", nodes=nodes, formula="same(office) + absdiff(age)")
    idata = pmw.sample(model, 1000, tune=300, chains=1, random_seed=1, **QUIET)
    table = pmw.average_effect(idata, prob=0.999)
    for (_, row), true in zip(table.iterrows(), truth, strict=True):
        assert row["lower"] < true[off].mean() < row["upper"]
        assert row["upper"] * row["lower"] > 0
