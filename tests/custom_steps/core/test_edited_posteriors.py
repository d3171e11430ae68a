"""Edited models against importance sampling from their priors, written in NumPy alone.

For binary ties the weights are 0 or 1, which makes it exact rejection sampling.
"""

from functools import cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from monte_carlo import QUIET, assert_agree, chain_means, limit, weighted_means, z_scores
from scipy import stats

import pymc_multiway as pmw
from pymc_multiway.distributions import BinaryRelations, DyadicNormal, InverseWishart

X = np.array([[0, 1, -1], [0.5, 0, -0.5], [1.5, -1, 0]])
VALUES = np.array([[np.nan, 1.4, -0.3], [0.9, np.nan, np.nan], [1.1, -0.8, np.nan]])
DATA = {"normal": VALUES, "binary": np.where(np.isnan(VALUES), np.nan, VALUES > 0)}
SIZE = 400_000


def lkj(name, dims):
    root, _, _ = pm.LKJCholeskyCov("root", n=2, eta=3, sd_dist=pm.LogNormal.dist(0, 0.3))
    return root @ root.T


def lkj_draws(rng, _):
    deviations = rng.lognormal(0, 0.3, (SIZE, 2))
    correlation = 2 * rng.beta(3, 3, SIZE) - 1
    matrices = np.eye(2) + correlation[:, None, None] * (1 - np.eye(2))
    return matrices * deviations[:, :, None] * deviations[:, None]


def wishart_draws(nu, scale):
    return lambda rng, _: stats.invwishart(nu, scale).rvs(SIZE, random_state=rng)


# The priors for the builder, and the same in NumPy.
BASE = (
    {
        "beta": pm.Normal.dist(0, 1),
        "Sigma_ab": InverseWishart.dist(5, np.eye(2)),
        "Sigma_uv": InverseWishart.dist(5, np.eye(2)),
    },
    {
        "beta": lambda rng, shape: rng.standard_normal(shape),
        "Sigma_ab": wishart_draws(5, np.eye(2)),
        "rho": lambda rng, _: rng.uniform(-1, 1, SIZE),
    },
)
EDITS = {
    "none": ({}, {}),
    "hyperparameters": (
        {"beta": pm.Normal.dist(-1, 0.5), "Sigma_ab": InverseWishart.dist(9, [[4, 3], [3, 5]])},
        {
            "beta": lambda rng, shape: rng.normal(-1, 0.5, shape),
            "Sigma_ab": wishart_draws(9, [[4, 3], [3, 5]]),
        },
    ),
    "hyperprior": (
        {"beta": lambda name, dims: pm.Normal(name, 0, pm.Gamma("tau", 6, 12), dims=dims)},
        {"beta": lambda rng, shape: rng.normal(0, rng.gamma(6, 1 / 12, (SIZE, 1)), shape)},
    ),
    "student": (
        {"beta": pm.StudentT.dist(3, sigma=0.3)},
        {"beta": lambda rng, shape: 0.3 * rng.standard_t(3, shape)},
    ),
    "lkj": ({"Sigma_ab": lkj}, {"Sigma_ab": lkj_draws}),
    "beta-shaped rho": (
        {"rho": lambda name, dims: 2 * pm.Beta("share", 2, 5) - 1},
        {"rho": lambda rng, _: 2 * rng.beta(2, 5, SIZE) - 1},
    ),
    "potential": ({}, {}),
    "potential on Z": ({}, {}),
}


def features(beta, Sigma_ab, rho):
    """Bounded, so that their standard errors can be trusted."""
    columns = [beta[..., 0], beta[..., 1], Sigma_ab[..., 0, 0], Sigma_ab[..., 0, 1], rho]
    bounded = np.tanh(np.stack(columns, axis=-1))
    return np.concatenate([bounded, bounded**2], axis=-1)


@cache
def independent_answer(family, edit):
    rng = np.random.default_rng(1)
    prior = BASE[1] | EDITS[edit][1]
    beta, Sigma_ab, rho = (prior[name](rng, (SIZE, 2)) for name in ("beta", "Sigma_ab", "rho"))
    ab, uv = (
        rng.standard_normal((SIZE, 3, 2)) @ np.linalg.cholesky(covariance).swapaxes(1, 2)
        for covariance in (Sigma_ab, wishart_draws(5, np.eye(2))(rng, None))
    )
    mean = beta[:, :1, None] + beta[:, 1:, None] * X + ab[:, :, :1] + ab[:, None, :, 1]
    mean += uv[:, :, :1] * uv[:, None, :, 1]
    sigma = np.sqrt(2 / rng.gamma(3, 1, SIZE)) if family == "normal" else 1

    weights = np.exp(-((beta.sum(1) + 1) ** 4)) if edit == "potential" else np.ones(SIZE)
    for i, j in [(0, 1), (0, 2), (2, 1)]:
        z = mean[:, i, j] + rng.standard_normal(SIZE) if family == "binary" else VALUES[i, j]
        back = stats.norm(mean[:, j, i] + rho * (z - mean[:, i, j]), sigma * np.sqrt(1 - rho**2))
        is_paired = not np.isnan(VALUES[j, i])
        if family == "normal":
            weights *= stats.norm.pdf(z, mean[:, i, j], sigma)
            weights *= back.pdf(VALUES[j, i]) if is_paired else 1
        else:
            weights *= (z > 0) == (VALUES[i, j] > 0)
            weights *= (back.rvs(random_state=rng) > 0) == (VALUES[j, i] > 0) if is_paired else 1
            weights *= np.exp(-2 * z**2) if edit == "potential on Z" and j == 1 else 1
    return weighted_means(features(beta, Sigma_ab, rho), weights)


def edited(family, edit):
    priors = BASE[0] | EDITS[edit][0]
    if family == "normal":
        priors["sigma2"] = pm.InverseGamma.dist(3, 2)
    with pmw.models.ame(DATA[family], family, 1, dyad={"x": X}, priors=priors) as model:
        if edit == "potential":
            pm.Potential("pull", -((model["beta"].sum() + 1) ** 4))
        if edit == "potential on Z":
            pm.Potential("pull", -2 * (model["Z"][[0, 2], 1] ** 2).sum())
    return model


def sampled(model, names=("beta", "Sigma_ab", "rho"), **options):
    idata = pmw.sample(model, 6000, tune=500, chains=1, random_seed=1, **QUIET, **options)
    return chain_means(features(*(idata["posterior"][name].values for name in names)))


@pytest.mark.slow
@pytest.mark.parametrize("family", DATA)
@pytest.mark.parametrize("without", [(), pmw.custom_steps.MOVES], ids=["on", "off"])
def test_unedited(family, without):
    actual = sampled(edited(family, "none"), without=without)
    assert_agree(actual, independent_answer(family, "none"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "edit"),
    [
        ("normal", "hyperparameters"),
        ("binary", "hyperparameters"),
        ("binary", "student"),
        ("binary", "lkj"),
        ("binary", "potential on Z"),
        ("normal", "hyperprior"),
        ("binary", "beta-shaped rho"),
        ("normal", "potential"),
    ],
)
def test_edit(family, edit):
    actual = sampled(edited(family, edit))
    assert_agree(actual, independent_answer(family, edit))
    # Ignoring the edit would have been noticed.
    ignored = z_scores(actual, independent_answer(family, "none"))
    assert np.abs(ignored).max() > limit(ignored.size)


@pytest.mark.slow
def test_hand_written_with_other_names():
    with pm.Model() as model:
        spread, mixing = (InverseWishart(name, 5, np.eye(2)) for name in ("spread", "mixing"))
        people = pm.MvNormal("people", np.zeros(2), spread, shape=(3, 2))
        tastes = pm.MvNormal("tastes", np.zeros(2), mixing, shape=(3, 2))
        weights = pm.Normal("weights", shape=2)
        mean = pt.tensordot(weights, np.stack([np.ones((3, 3)), X]), 1) + people[:, 1]
        mean += pt.outer(tastes[:, 0], tastes[:, 1]) + people[:, [0]]
        liking = DyadicNormal("liking", mean, pm.Uniform("mutuality", -1, 1))
        BinaryRelations("friends", liking, observed=DATA["binary"])
    assert all(type(step).__module__.startswith("pymc_multiway") for step in pmw.steps(model))
    actual = sampled(model, ("weights", "spread", "mutuality"))
    assert_agree(actual, independent_answer("binary", "none"))
