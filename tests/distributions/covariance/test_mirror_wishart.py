import numpy as np
import pymc as pm
import pytest
from dense import random_covariance
from monte_carlo import assert_agree, independent_means
from scipy import stats

from pymc_multiway.distributions import MirrorWishart, RightHaar

FAST = {"mode": "FAST_COMPILE"}


def lemma_1(nu, scale):
    upper = np.linalg.inv(np.linalg.cholesky(np.linalg.inv(scale))).T
    order = len(scale)
    return upper * (nu + order + 1 - 2 * np.arange(1, order + 1)) @ upper.T


def test_draws_have_the_mean_of_lemma_1(rng):
    scale = random_covariance(rng, 3)
    draws = pm.draw(MirrorWishart.dist(4.5, scale, size=20_000), random_seed=rng, **FAST)
    assert_agree(independent_means(draws), (lemma_1(4.5, scale), 0))


def test_the_density_integrates_to_one_and_has_that_mean(rng):
    scale = random_covariance(rng, 3)
    proposal = stats.wishart(4, 2.5 * scale)
    draws = proposal.rvs(40_000, random_state=rng)
    logp = pm.logp(MirrorWishart.dist(8, scale), draws).eval(**FAST)
    weights = np.exp(logp - proposal.logpdf(draws.T))
    assert_agree(independent_means(weights), (1, 0))
    assert_agree(independent_means(weights[:, None, None] * draws), (lemma_1(8, scale), 0))


@pytest.mark.parametrize("diagonal", [False, True])
def test_the_haar_prior_is_invariant_on_the_right(rng, diagonal):
    """In the sampler's coordinates, Jacobian included."""
    with pm.Model() as model:
        Sigma = RightHaar("Sigma", 3, diagonal)
    value = model.rvs_to_values[Sigma]
    transform = model.rvs_to_transforms[Sigma]
    logp = model.compile_logp(**FAST)
    start, other = rng.standard_normal((2, *model.initial_point()[value.name].shape)) / 2
    backward = transform.backward(value)
    forward = transform.forward(matrix := Sigma.type())

    def times_other(coordinates):
        first, second = (backward.eval({value: x}, **FAST) for x in (coordinates, other))
        root = None if diagonal else np.linalg.cholesky(first)
        return forward.eval(
            {matrix: first * second if diagonal else root @ second @ root.T}, **FAST
        )

    steps = 1e-6 * np.eye(len(start))
    jacobian = [(times_other(start + h) - times_other(start - h)) / 2e-6 for h in steps]
    moved = logp({value.name: times_other(start)}) + np.linalg.slogdet(jacobian)[1]
    assert moved == pytest.approx(logp({value.name: start}), abs=1e-6)
