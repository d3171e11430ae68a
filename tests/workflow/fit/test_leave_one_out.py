"""PSIS-LOO on the pointwise likelihood agrees with refits that never saw the observation."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from monte_carlo import assert_agree, chain_means, limit, z_scores

import pymc_multiway as pmw

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:Estimated shape parameter:UserWarning"),
]
SAMPLING = {"tune": 200, "chains": 1, "cores": 1, "random_seed": 1, "quiet": True}
DRAWS = 2000
REFITS = 2


def network():
    data = pmw.datasets.simulate_ame(10, rank=0, beta=(0, 0, 0, 0, 0), rho=0.5, random_seed=1)

    def hide(Y, held):
        pair = [held["sender"].item(), held["receiver"].item()]
        Y[pair, pair[::-1]] = np.nan

    # The default priors are scaled by the data, which a refit must not change.
    priors = {"beta": pm.Normal.dist(0, 1), "Sigma_ab": 0.5 * np.eye(2)}
    return (
        data["Y"].values.astype(float),
        lambda Y: pmw.models.ame(Y, "binary", priors=priors),
        hide,
    )


def array():
    Y = np.random.default_rng(1).standard_normal((4, 8)).cumsum(1)
    Y[0, 3] = np.nan

    def build(Y):
        priors = {"beta": pm.Normal.dist(0, 2), "D2_mode0": pm.InverseGamma.dist(3, 4)}
        return pmw.models.separable_factor(Y, (0, "ar1"), priors=priors)

    def hide(Y, held):
        Y[held["mode0"].item(), held["mode1"].item()] = np.nan

    return Y, build, hide


def classes():
    rng = np.random.default_rng(1)
    answers = rng.random((20, 3)) < rng.choice([0.15, 0.85], (20, 1))

    def hide(Y, held):
        Y[held["row"].item()] = np.nan

    def build(Y):
        return pmw.models.sparse_parafac(pd.DataFrame(Y), classes=3, gamma=0, counts=False)

    return answers.astype(float), build, hide


def log_mean(values):
    """The logarithm of the mean of each observation's (chain, draw) values, and its error."""
    mean, error = chain_means(values)
    return np.log(mean), error / mean


@pytest.mark.parametrize("case", [network, array, classes])
def test_loo_agrees_with_refits(case):
    Y, build, hide = case()
    model = build(Y)
    idata = pmw.sample(model, DRAWS, **SAMPLING)
    idata["log_likelihood"] = pointwise = pmw.log_likelihood(idata)
    loo = az.loo(idata, pointwise=True, reff=1.0)
    estimates = (loo.elpd_i if hasattr(loo, "elpd_i") else loo.loo_i).values
    likelihoods = np.exp(pointwise["log_likelihood"].values)
    in_sample = log_mean(likelihoods)
    # Those that matter most to the fit, among those whose weights have a finite variance.
    influence = np.where(loo.pareto_k.values < 0.5, in_sample[0] - estimates, 0)
    chosen = np.argsort(-influence)[:REFITS]

    held_out = []
    for k in chosen:
        rest = Y.copy()
        hide(rest, pointwise.isel(observation=k))
        refit = pmw.sample(build(rest), DRAWS, **SAMPLING)
        if "Y_unobserved" in refit["posterior"]:
            # The model of the whole data has one hole fewer, and integrates its holes out.
            del refit["posterior"]["Y_unobserved"]
        held_out.append(pmw.log_likelihood(refit, model=model)["log_likelihood"].values[..., k])
    exact = log_mean(np.exp(np.stack(held_out, -1)))

    assert_agree((estimates[chosen], log_mean(1 / likelihoods[..., chosen])[1]), exact)
    # The test can tell leaving an observation out from keeping it in.
    assert z_scores([x[chosen] for x in in_sample], exact).min() > limit(REFITS)
