import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from dense import dyadic_covariance
from monte_carlo import QUIET, assert_same_posterior
from networks import lazega_ame, small_ame
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.custom_steps import MOVES

# (mean, sd) from 40,000 sweeps of R's amen 1.4.4, in the order of pmw.summary.
AMEN = {
    0: [
        *[(-1.99445, 0.17053), (-0.21240, 0.15149), (-0.16760, 0.07072), (-0.21274, 0.13090)],
        *[(0.08919, 0.05978), (1.06047, 0.06215), (0.75378, 0.05256), (0.21700, 0.04631)],
        *[(0.04705, 0.02746), (0.15237, 0.03428), (0.09319, 0.05325)],
    ],
    2: [
        *[(-2.429257, 0.23931), (-0.279168, 0.20613), (-0.237950, 0.09815), (-0.216021, 0.17333)],
        *[(-0.001352, 0.09590), (1.327871, 0.08555), (0.823157, 0.08437), (0.355510, 0.08577)],
        *[(0.091686, 0.05044), (0.228347, 0.06044), (0.316085, 0.07413)],
    ],
}
MAIN = ["beta", "Sigma_ab", "rho"]


def test_the_density_is_that_of_the_thesis(rng):
    ties = rng.integers(2, size=(5, 5))
    x = rng.standard_normal(5)
    w = rng.standard_normal((5, 5))
    model = pmw.models.ame(ties, "binary", 1, sender=x, receiver=x, dyad={"w": w})
    names = ["beta", "Sigma_ab", "ab", "Sigma_uv", "UV", "rho"]
    beta, Sigma_ab, ab, Sigma_uv, UV, rho = values = pm.draw(
        [model[name] for name in names], random_seed=0, mode="FAST_COMPILE"
    )
    Z = (2 * ties - 1) * rng.random((5, 5))
    mean = beta[0] + beta[1] * x[:, None] + beta[2] * x + beta[3] * w + ab[:, :1] + ab[:, 1]
    mean += np.outer(*UV.T)
    np.fill_diagonal(
        mean, mean.diagonal() + beta[3] * (w[~np.eye(5, dtype=bool)].mean() - w.diagonal())
    )
    expected = (
        stats.norm(0, 10).logpdf(beta).sum()
        + stats.invwishart(3, np.eye(2)).logpdf(Sigma_ab)
        + stats.invwishart(4, np.eye(2)).logpdf(Sigma_uv)
        + stats.multivariate_normal(cov=Sigma_ab).logpdf(ab).sum()
        + stats.multivariate_normal(cov=Sigma_uv).logpdf(UV).sum()
        + np.log(1 / 2)
        + stats.multivariate_normal(mean.ravel(), dyadic_covariance(5, rho, 1)).logpdf(Z.ravel())
    )
    plain = pm.model.transform.conditioning.remove_value_transforms(model)
    point = dict(zip(names, values, strict=True)) | {"Z": Z}
    assert plain.compile_logp(mode="FAST_COMPILE")(point) == pytest.approx(expected)


@pytest.mark.parametrize("family", ["binary", "normal"])
def test_prior_and_posterior_predictions(family):
    model = small_ame(family)
    fast = {"compile_kwargs": {"mode": "FAST_COMPILE"}}
    idata = pmw.sample(model, 5, tune=5, chains=1, random_seed=0, **QUIET)
    prior = pm.sample_prior_predictive(5, model, **fast)["prior_predictive"]["Y"]
    posterior = pm.sample_posterior_predictive(idata, model, progressbar=False, **fast)
    for draws in (prior, posterior["posterior_predictive"]["Y"]):
        assert draws.dims == ("chain", "draw", "sender", "receiver")
        assert (draws.isnull() == np.eye(8, dtype=bool)).all()
    assert (posterior["posterior_predictive"]["Y"].std("draw") > 0).any()


@pytest.mark.parametrize(("unit", "level"), [(1e-6, 0), (1e9, 0), (1, 1e6)])
def test_the_unit_of_a_normal_network_does_not_matter(unit, level):
    data = pmw.datasets.simulate_ame(12, family="normal", rank=1, random_seed=0)

    def fit(ties):
        model = pmw.models.ame(ties, rank=1, dyad={"x1": data["x1"]})
        return pmw.sample(model, 20, tune=0, chains=1, random_seed=0, **QUIET)

    plain = fit(data["Y"])
    scaled = fit(level + unit * data["Y"])
    np.testing.assert_allclose((pmw.fitted(scaled) - level) / unit, pmw.fitted(plain), atol=1e-4)
    np.testing.assert_allclose(scaled["posterior"]["rho"], plain["posterior"]["rho"], atol=1e-4)


def test_isolated_and_unobserved_nodes_are_fine():
    ties = pmw.datasets.simulate_ame(15, beta=(0, 1, 1, 1, 1), random_seed=0)["Y"].values
    ties[0] = ties[:, 0] = 0
    ties[1] = ties[:, 1] = np.nan
    model = pmw.models.ame(ties, "binary", 1)
    effects = pmw.sample(model, 300, tune=50, chains=1, random_seed=0, **QUIET)["posterior"]["ab"]
    assert effects.mean(("chain", "draw")).sum("role").argmin("node") == 0
    assert np.isfinite(effects).all()


@pytest.mark.slow
@pytest.mark.usefixtures("data_folder")
@pytest.mark.parametrize("rank", AMEN)
@pytest.mark.parametrize(
    ("without", "thin"),
    [((), 1), pytest.param(MOVES, 10, marks=pytest.mark.slow)],
    ids=["moves on", "moves off"],
)
def test_lazega_matches_amen(rank, without, thin):
    options = {"tune": 300, "chains": 1, "random_seed": 0, "without": without, "thin": thin}
    table = pmw.summary(pmw.sample(lazega_ame(rank), 6000, **options, **QUIET), MAIN)
    mean, sd = np.transpose(AMEN[rank])
    assert (np.abs(table["mean"] - mean) < 0.25 * sd).all(), table
    assert (np.abs(table["sd"] / sd - 1) < 0.15).all(), table


@pytest.mark.slow
def test_the_normal_family_matches_nuts():
    model = small_ame("normal", nodes=12)
    options = {"chains": 1, "random_seed": 0, **QUIET}
    nuts = pm.sample(3000, model=model, target_accept=0.9, nuts_sampler="pymc", **options)
    for without in [(), MOVES]:
        ours = pmw.sample(model, 10_000, without=without, **options)
        assert_same_posterior(ours, nuts, [*MAIN, "sigma2", "ab", "UV_rms"])


@pytest.mark.slow
def test_the_binary_family_matches_nuts_on_the_probit_likelihood(rng):
    """Without reciprocity Z integrates out, and NUTS applies."""
    data = pmw.datasets.simulate_ame(12, rank=1, beta=(0, 0, 0, 0.5, 0), random_seed=0)
    ties = data["Y"].values
    x = data["x1"].values
    ties[rng.random(ties.shape) < 0.1] = np.nan
    seen = ~np.isnan(ties)
    options = {"chains": 1, "random_seed": 0, **QUIET}
    with pm.Model():
        beta = pm.Normal("beta", 0, 10, shape=2)
        roots = [
            pt.linalg.cholesky(pmw.distributions.InverseWishart(name, nu, np.eye(2)))
            for name, nu in [("Sigma_ab", 3), ("Sigma_uv", 8)]
        ]
        ab, uv = (pm.Normal(f"raw{k}", shape=(12, 2)) @ root.T for k, root in enumerate(roots))
        mean = beta[0] + beta[1] * x + ab[:, :1] + ab[:, 1] + uv[:, :1] * uv[:, 1]
        pm.Potential("Y", pm.logcdf(pm.Normal.dist(), (2 * ties[seen] - 1) * mean[seen]))
        nuts = pm.sample(3000, target_accept=0.9, nuts_sampler="pymc", **options)
    priors = {"Sigma_uv": pmw.distributions.InverseWishart.dist(8, np.eye(2))}
    model = pmw.models.ame(ties, "binary", 1, dyad={"x": x}, reciprocity=False, priors=priors)
    for without in [(), MOVES]:
        ours = pmw.sample(model, 20_000, without=without, **options)
        assert_same_posterior(ours, nuts, ["beta", "Sigma_ab", "Sigma_uv"])


@pytest.mark.parametrize(("diagonal", "is_said"), [(0, False), (np.nan, False), (range(6), True)])
def test_a_diagonal_with_data_is_said_to_be_left_out(diagonal, is_said, rng, caplog):
    caplog.set_level("INFO", "pymc_multiway")
    Y = rng.poisson(3, (6, 6)).astype(float)
    np.fill_diagonal(Y, diagonal)
    pmw.models.ame(Y, "poisson")
    assert ("The diagonal of `Y` is left out" in caplog.text) == is_said
