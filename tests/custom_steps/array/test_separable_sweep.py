"""The one step that does a whole sweep of a small separable factor model."""

import numpy as np
import pymc as pm
import pytest
from joint_distribution import JointTest
from monte_carlo import QUIET
from networks import assigned

import pymc_multiway as pmw
from pymc_multiway.custom_steps import MOVES, FactorCovarianceStep, SeparableSweepStep
from pymc_multiway.distributions import ArrayNormal, JointColumns, factor_covariance

REPLICATES = 2000
SHAPE = (4, 2, 3)


def mode_covariance(name, size, rank):
    D2 = pm.InverseGamma(f"D2_{name}", 3 + np.arange(size), 2, shape=size)
    deviations = D2[:, None] ** 0.5 * np.linspace(1.5, 0.5, rank)
    return factor_covariance(pm.Normal(f"Lambda_{name}", 0, deviations, shape=(size, rank)), D2)


def small_model(has_mean=True):
    """An independent mode between two with factors, an offset, and a variance that is not 1."""
    covariate = np.random.default_rng(0).standard_normal(SHAPE)
    with pm.Model() as model:
        mean = 0
        if has_mean:
            beta = pm.MvNormal("beta", [0.5, -1], cov=[[1, 0.4], [0.4, 0.5]])
            mean = 2 + beta[0] + beta[1] * covariate
        covariances = [mode_covariance("a", 4, 2), None, mode_covariance("c", 3, 1)]
        ArrayNormal("Y", mean, covariances, 0.6, observed=np.zeros(SHAPE))
    return model


def features(draws):
    """Each coordinate, and each variable's size, alone and against the data."""
    Y = draws["Y"].reshape(len(draws["Y"]), -1)
    size = np.log(Y.var(1))
    found = []
    for name in sorted(draws.keys() - {"Y"}):
        rows = draws[name].reshape(len(Y), -1)
        total = rows.mean(1) if name.endswith("__") else np.log((rows**2).sum(1))
        found += [rows, total, total - size, np.tanh(rows * Y.mean(1, keepdims=True))]
    centred = draws["Y"] - draws["Y"].mean((1, 2, 3), keepdims=True)
    for name, scatter in [("a", "nijk,nljk->nil"), ("c", "nijk,nijl->nkl")]:
        product = draws[f"Lambda_{name}"] @ draws[f"Lambda_{name}"].mT
        found.append(np.sign(product * np.einsum(scatter, centred, centred)).mean((1, 2)))
    return found


@pytest.mark.slow
@pytest.mark.parametrize("has_mean", [True, False])
def test_it_keeps_the_joint_distribution(has_mean):
    joint = JointTest(small_model(has_mean), REPLICATES)
    (step,) = assigned(joint.model)
    assert type(step) is SeparableSweepStep
    joint.assert_invariant([step], features, sweeps=2)
    step._modes = step._modes._replace(shapes=step._modes.shapes - 1)
    joint.assert_drifts([step], features, sweeps=1)


@pytest.mark.slow
def test_data_whose_scatter_is_singular_get_the_answer_of_the_separate_steps(rng):
    Y = rng.standard_normal((5, 6, 4))
    model = pmw.models.separable_factor(Y - Y.mean(0), (1, 1, 1), mean=None)
    fused, separate = (
        pmw.sample(model, 2000, tune=200, chains=1, without=without, random_seed=1, **QUIET)
        for without in ([], [SeparableSweepStep])
    )
    assert fused["posterior"].attrs["multiway_steps"].startswith("SeparableSweepStep")
    first, second = (pmw.summary(x, "Correlation_mode0") for x in (fused, separate))
    errors = np.hypot(first["mcse_mean"], second["mcse_mean"])
    assert (abs(first["mean"] - second["mean"]) < 4 * errors).all()


def kinds(model, without=()):
    return {type(step) for step in assigned(model, without)}


@pytest.mark.slow
def test_it_steps_aside_for_an_edit_and_for_without():
    model = small_model()
    assert FactorCovarianceStep in kinds(model, MOVES)
    assert SeparableSweepStep not in kinds(model, [FactorCovarianceStep])
    with model:
        pm.Potential("pull", -((model["beta"] ** 4).sum()))
    assert FactorCovarianceStep in kinds(model)
    assert SeparableSweepStep not in kinds(model)


@pytest.mark.parametrize("edit", ["a random variance", "no factors"])
def test_it_is_not_offered_for_what_its_kernel_lacks(edit):
    with pm.Model() as model:
        sigma2 = pm.InverseGamma("sigma2", 3, 2) if edit == "a random variance" else 1
        rank = 0 if edit == "no factors" else 1
        covariances = [mode_covariance("a", 4, rank), None, mode_covariance("c", 3, 1)]
        ArrayNormal("Y", 0, covariances, sigma2, observed=np.zeros(SHAPE))
    assert not list(SeparableSweepStep.candidates(pmw.custom_steps.ModelGraph(model)))


@pytest.mark.parametrize("method", [SeparableSweepStep, pmw.custom_steps.RegressionStep])
def test_coefficients_that_are_joint_columns_are_refused(method):
    with pm.Model() as model:
        effects = JointColumns("effects", np.eye(1), [0], shape=(4, 1))
        covariances = [mode_covariance("a", 4, 1), None, None]
        ArrayNormal("Y", effects[:, :, None], covariances, observed=np.zeros(SHAPE))
    (variables,) = method.candidates(pmw.custom_steps.ModelGraph(model))
    with pytest.raises(pmw.custom_steps.StepDoesNotApply, match="not normal"):
        method(variables, model=model)


@pytest.mark.parametrize(
    ("shape", "ranks", "is_offered"),
    [
        ((12, 8, 6), (2, 2, 1), True),
        ((40, 30, 20), (2, 2, 1), False),
        ((12, 3, 2), (2, 1, "identity"), False),
        ((12, 8, 6), (2, "ar1", 1), False),
    ],
)
def test_it_is_offered_for_small_arrays_of_factor_modes(shape, ranks, is_offered, rng):
    model = pmw.models.separable_factor(rng.standard_normal(shape), ranks)
    offers = list(SeparableSweepStep.candidates(pmw.custom_steps.ModelGraph(model)))
    assert bool(offers) == is_offered
