"""A family that a user writes, through public names alone."""

import cloudpickle
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from monte_carlo import assert_agree, chain_means, weighted_means
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.distributions import DyadicNormal, IntervalFamily, Relations
from pymc_multiway.distributions.families import find_family

EDGES = np.array([-np.inf, -0.5, 1.0, np.inf])
SHORT = {"tune": 100, "chains": 1, "random_seed": 1, "quiet": True}


class Graded(IntervalFamily):
    """Three grades, with known thresholds."""

    name = "graded"
    values = "0, 1, 2"
    has_scale = False
    moves = frozenset()

    def is_valid(self, ties):
        return np.isin(ties, (0, 1, 2))

    def tie(self, latent):
        return pt.switch(latent > EDGES[2], 2, latent > EDGES[1])

    def bounds(self, ties):
        return EDGES[ties.astype(int)], EDGES[ties.astype(int) + 1]

    def expected(self, mean, deviation):
        return sum(stats.norm.sf(edge, mean, deviation) for edge in EDGES[1:3])


def variant(name, **changes):
    return type(name, (Graded,), {"name": name} | changes)()


def grades(nodes=6, structure="directed"):
    latent = np.random.default_rng(2).normal(0.4, 1, (nodes, nodes))
    if structure == "undirected":
        latent = np.tril(latent) + np.tril(latent, -1).T
    Y = np.digitize(latent, EDGES[1:3]).astype(float)
    if structure != "bipartite":
        np.fill_diagonal(Y, np.nan)
    return Y


def bare(Y, family, **options):
    """With only an intercept, and rho if the network is directed."""
    effects = {"sender_effects": False, "receiver_effects": False}
    return pmw.models.ame(Y, family, priors={"beta": pm.Normal.dist(0, 1)}, **effects | options)


def test_a_directed_network_has_the_posterior_of_its_pairs():
    Y = grades()
    posterior = pmw.sample(bare(Y, Graded()), 3000, **SHORT)["posterior"]
    assert "NUTS" not in posterior.attrs["multiway_steps"]

    # Each pair's probability, by quadrature over the quantiles of its first cell.
    axes = np.linspace(-1.5, 2, 60), (np.arange(60) + 0.5) / 30 - 1
    level, rho = (x.reshape(-1, 1) for x in np.meshgrid(*axes))
    weights = stats.norm.pdf(level[:, 0])
    for i, j in zip(*np.triu_indices(len(Y), 1), strict=True):
        low, high = (stats.norm.cdf(edge - level) for edge in Graded().bounds(Y[i, j]))
        first = stats.norm.ppf(low + (high - low) * (np.arange(100) + 0.5) / 100)
        second = stats.norm(level + rho * first, np.sqrt(1 - rho**2))
        lower, upper = Graded().bounds(Y[j, i])
        weights *= ((high - low) * (second.cdf(upper) - second.cdf(lower))).mean(1)
    exact, _ = weighted_means(np.hstack([level, rho, level**2, rho**2]), weights)
    draws = np.stack([posterior["beta"].values[..., 0], posterior["rho"].values], -1)
    assert_agree(chain_means(np.concatenate([draws, draws**2], -1)), (exact, 0))


@pytest.mark.slow
@pytest.mark.parametrize("structure", ["undirected", "bipartite"])
def test_independent_ties_have_the_posterior_of_the_familys_likelihood(structure):
    Y = grades(structure=structure)
    idata = pmw.sample(bare(Y, Graded(), structure=structure), 2000, **SHORT)
    ties = Y[np.tril_indices(len(Y), -1)] if structure == "undirected" else Y.ravel()
    grid = np.linspace(-2, 2, 400)
    logs = np.array([Graded().log_likelihood(ties, level, 1.0).sum() for level in grid])
    exact, _ = weighted_means(grid, np.exp(logs) * stats.norm.pdf(grid))
    assert_agree(chain_means(idata["posterior"]["beta"].values), (exact, 0))


def test_its_fit_gets_predictions_and_a_report_after_saving(tmp_path):
    Y = grades(8)
    Y[0, 1] = np.nan
    model = pmw.models.ame(Y, Graded(), rank=1)
    idata = pmw.load(pmw.save(pmw.sample(model, 150, **SHORT), tmp_path / "fit.nc"))

    predicted = pmw.predict_ties(idata).values
    simulated = pmw.simulate_networks(idata, 150, random_seed=1).values
    off_diagonal = ~np.eye(8, dtype=bool)
    assert set(simulated[:, off_diagonal].ravel()) == {0, 1, 2}
    averages = simulated[:, ~np.isnan(Y)].mean(1)
    assert_agree(chain_means(averages[None]), (predicted[~np.isnan(Y)].mean(), 0))
    assert 0 < pmw.impute(idata).values[0, 1] < 2
    page = pmw.report(idata, tmp_path / "report.html").read_text()
    assert "Posterior predictive checks" in page
    assert "Latent factors" in page


def test_a_model_by_hand_survives_pickling():
    with pm.Model() as model:
        Z = DyadicNormal("Z", pm.Normal("level"), shape=(6, 6))
        Relations("Y", Z, family=Graded(), observed=grades())
    steps = pmw.steps(cloudpickle.loads(cloudpickle.dumps(model)))
    assert "LatentStep(Z)" in map(repr, steps)


def test_an_unknown_family_is_refused():
    with pytest.raises(ValueError, match="not 'probit'"):
        pmw.models.ame(grades(), "probit")
    binary = pmw.distributions.BinaryRelations.rv_type
    with pytest.raises(ValueError, match="not 'mine'"):
        type("MineRV", (binary,), {"family": "mine"})


def test_an_incomplete_family_is_refused():
    class Bare(IntervalFamily):
        name = "bare"

    with pytest.raises(TypeError, match="abstract"):
        Bare()
    methods = {name: vars(Graded)[name] for name in Bare.__abstractmethods__}
    with pytest.raises(ValueError, match="must set values, moves, has_scale"):
        pmw.models.ame(grades(), type("Unset", (Bare,), methods)())


@pytest.mark.parametrize(
    ("family", "cause"),
    [
        (variant("wide", bounds=lambda self, y: (y - 2, y + 2)), "disagree at Z"),
        (variant("folded", tie=lambda self, z: Graded.tie(self, abs(z))), "disagree at Z"),
        (variant("linear", expected=lambda self, mean, deviation: mean), "`tie` averages"),
        (variant("scaled", moves={"scale"}), r"\['scale'\] would take Z out"),
        (variant("jumping", moves={"jump"}), "must be a set among"),
        (variant("binary"), "Another family is called 'binary'"),
        (variant("two_mode", structures={"bipartite"}), "is for bipartite networks"),
    ],
    ids=repr,
)
def test_a_family_that_would_mislead_is_refused(family, cause):
    with pytest.raises(ValueError, match=cause):
        pmw.steps(pmw.models.ame(grades(), family))


def test_a_name_cannot_pass_to_other_settings():
    first, second = variant("tuned"), variant("tuned")
    first.threshold = 1
    second.threshold = 2
    pmw.distributions.register_family(first)
    with pytest.raises(ValueError, match="Another family"):
        pmw.distributions.register_family(second)


def test_a_fit_refuses_a_namesake_with_other_thresholds(tmp_path):
    fitted = variant("edited")
    idata = pmw.sample(bare(grades(), fitted), 20, **SHORT)
    idata = pmw.load(pmw.save(idata, tmp_path / "fit.nc"))
    predicted = pmw.predict_ties(idata)

    shifted = variant("edited", bounds=lambda self, ties: Graded.bounds(self, ties) + np.ones(1))
    pmw.distributions.register_family(shifted)
    with pytest.raises(ValueError, match="other bounds than the one that was fitted"):
        pmw.predict_ties(idata)
    pmw.distributions.register_family(variant("edited"))
    assert pmw.predict_ties(idata).equals(predicted)


@pytest.mark.parametrize("name", ["ordinal", "row_ranked", "fixed_rank", "censored_binary"])
def test_a_constraint_must_be_the_set_that_the_model_allows(name):
    latent = np.random.default_rng(3).normal(size=(8, 8))
    np.fill_diagonal(latent, -np.inf)
    Y = np.maximum(stats.rankdata(latent, axis=1) - 5, 0) * (latent > 0)
    Y = np.sign(Y) if name == "censored_binary" else Y
    Y[0, 1] = np.nan
    base = type(find_family(name))

    def narrower(self, ties, limit):
        lower, upper = base.constraint(self, ties, limit)
        return np.where(ties > 0, 0.3, lower), upper

    same = type("Same", (base,), {"name": f"same_{name}"})()
    assert any("Z" in repr(step) for step in pmw.steps(pmw.models.ame(Y, same)))
    wrong = type("Wrong", (base,), {"name": f"wrong_{name}", "constraint": narrower})()
    with pytest.raises(ValueError, match="`allows` and `constraint`"):
        pmw.steps(pmw.models.ame(Y, wrong))
