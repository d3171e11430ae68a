"""Every network step leaves the joint distribution of parameters and data as it is."""

import numpy as np
import pymc as pm
import pytest
from joint_distribution import JointTest
from networks import NETWORK_MOVES, assigned, small_ame

from pymc_multiway import custom_steps
from pymc_multiway.custom_steps import InverseWishartStep, JointLatentRhoStep, RhoStep, ScaleMove
from pymc_multiway.distributions import BinaryRelations, DyadicNormal

REPLICATES = 3000


def features(draws):
    latent = draws["Z"] if "Z" in draws else np.nan_to_num(draws["Y"])
    ab = draws["ab"]
    UV = draws["UV"]
    U, V = np.split(UV, 2, axis=-1)
    product = U @ V.swapaxes(1, 2)
    rho = draws["rho_interval__"]
    errors = latent - draws["beta"][:, :1, None] - ab[:, :, :1] - ab[:, None, :, 1] - product
    reverse = (errors * errors.swapaxes(1, 2)).sum((1, 2))
    squares = [(x**2).reshape(len(x), -1).sum(1) for x in (latent, errors, ab, UV, product)]
    unobserved = [values for name, values in draws.items() if name != "Y"]
    return [*unobserved, *squares, reverse, rho * reverse, ab.prod(-1), U * V, errors, product]


def builder(family, rank=2):
    # The default prior on beta would make nearly every network all ones or all zeros.
    priors = {"beta": pm.Normal.dist([0.4, 0, -0.3, 0.2], 0.6)}
    if family == "normal":
        priors["sigma2"] = pm.InverseGamma.dist(3, 2)
    return small_ame(family, nodes=4, rank=rank, priors=priors)


def off_centre():
    """Prior means, an offset and an error variance, none of which the builder gives."""
    ties = np.array([[0, 1, np.nan], [0, 0, 1], [1, 0, 0]])
    with pm.Model() as model:
        beta = pm.MvNormal("beta", [0.5, -0.5], cov=[[0.5, 0.3], [0.3, 0.5]])
        ab = pm.Normal("ab", [0.5, -1], [0.5, 1], shape=(3, 2))
        UV = pm.MvNormal("UV", [1, -0.5], cov=[[0.6, 0.3], [0.3, 0.4]], shape=(3, 2))
        rho = pm.Uniform("rho", -0.5, 0.95)
        mean = beta[0] + beta[1] * np.tri(3) + ab[:, :1] + ab[:, 1] + UV[:, :1] * UV[:, 1]
        offset = np.linspace(-1, 2, 9).reshape(3, 3)
        BinaryRelations("Y", DyadicNormal("Z", mean + offset, rho, 1.5), observed=ties)
    return model


@pytest.fixture(scope="module")
def binary():
    return JointTest(builder("binary"), REPLICATES)


@pytest.fixture(scope="module")
def shifted():
    return JointTest(off_centre(), REPLICATES)


def only(method, model, without=()):
    return [step for step in assigned(model, without) if type(step) is method]


@pytest.mark.parametrize("without", [(), NETWORK_MOVES], ids=["moves on", "moves off"])
def test_binary_sweep(binary, without):
    binary.assert_invariant(assigned(binary.model, without), features)


@pytest.mark.slow
@pytest.mark.parametrize("without", [(), NETWORK_MOVES], ids=["moves on", "moves off"])
def test_normal_sweep(without):
    test = JointTest(builder("normal"), REPLICATES)
    test.assert_invariant(assigned(test.model, without), features)


@pytest.mark.slow
@pytest.mark.parametrize("move", NETWORK_MOVES)
def test_each_move_alone(binary, move):
    """In a whole sweep, later Gibbs draws would hide much of a move's error."""
    binary.assert_invariant(only(move, binary.model), features)


@pytest.mark.slow
def test_the_joint_step_by_triangle(shifted):
    model = shifted.model
    step = JointLatentRhoStep([model["Z"], model["rho"]], by_triangle=True, model=model)
    shifted.assert_invariant([step], features)


@pytest.mark.slow
@pytest.mark.parametrize(
    "step", [*NETWORK_MOVES[:-1], custom_steps.LinearEffectsStep, custom_steps.FactorStep]
)
def test_prior_means_and_offsets(shifted, step):
    shifted.assert_invariant(only(step, shifted.model), features)


@pytest.mark.slow
def test_a_broken_degree_of_freedom_is_caught(binary):
    steps = assigned(binary.model)
    for step in steps:
        if isinstance(step, InverseWishartStep):
            step._prior.nu = lambda point, nu=step._prior.nu: nu(point) + 1
    binary.assert_drifts(steps, features)


def test_a_broken_jacobian_of_the_scale_move_is_caught(binary):
    (move,) = only(ScaleMove, binary.model)
    move._dimension += 1
    binary.assert_drifts([move], features)


@pytest.mark.slow
def test_choosing_the_sides_by_the_latent_values_is_caught(binary, monkeypatch):
    """The choice may rest only on what the joint step leaves alone."""

    def by_value(latent, errors, *_):
        return (errors[1] ** 2 > errors[0] ** 2).astype(np.uint8)

    monkeypatch.setattr("pymc_multiway.custom_steps.network._latent_steps.surer_sides", by_value)
    binary.assert_drifts(only(JointLatentRhoStep, binary.model), features)


@pytest.mark.slow
def test_a_missing_jacobian_of_rho_is_caught():
    test = JointTest(builder("normal"), REPLICATES)
    (step,) = only(RhoStep, test.model)
    step._prior.log_density = lambda value, point: {}
    test.assert_drifts([step], features)
