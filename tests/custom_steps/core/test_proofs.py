"""A step's form is proved from the graph, where probes near the start would accept a wrong one."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from monte_carlo import assert_agree, chain_means
from networks import assigned, left_over
from pymc.distributions.transforms import Interval
from pytensor.tensor.random.basic import NormalRV

import pymc_multiway as pmw
from pymc_multiway.custom_steps import FactorCovarianceStep, ModelGraph, StepDoesNotApply
from pymc_multiway.custom_steps.graph import degree, find_kink
from pymc_multiway.distributions import (
    ArrayNormal,
    DyadicNormal,
    ProductDirichlet,
    ProductMultinomial,
    factor_covariance,
)

Y = np.random.default_rng(0).standard_normal((4, 3))


def factor_model(spread):
    with pm.Model() as model:
        variances = pm.InverseGamma("D2", 3, 2, shape=3)
        loadings = pm.Normal("Lambda", 0, **spread(variances), shape=(3, 3))
        covariances = [None, factor_covariance(loadings, variances)]
        ArrayNormal("Y", 0, covariances, pm.InverseGamma("sigma2", 3, 2), observed=Y, shape=Y.shape)
    return model


@pytest.mark.parametrize(
    "deviation",
    [
        lambda D2: 1e5 * pt.tanh(pt.sqrt(D2) / 1e5)[:, None],
        lambda D2: (pt.sqrt(D2) - pt.softplus(pt.sqrt(D2) - 40))[:, None],
        lambda D2: D2[:, None] ** (0.5 + pt.maximum(pm.Normal("power") - 40, 0)),
        lambda D2: 1e5 * pt.sqrt(D2[::-1])[:, None],
    ],
    ids=["tanh", "softplus", "random power", "another row's"],
)
def test_a_prior_that_only_looks_proportional_loses_the_variances(deviation):
    steps = assigned(factor_model(lambda D2: {"sigma": deviation(D2)}))
    assert list(map(repr, steps)) == ["FactorCovarianceStep(Lambda)", "ErrorVarianceStep(sigma2)"]


@pytest.mark.parametrize(
    "spread",
    [
        lambda D2: {"tau": 2 / D2[:, None]},
        lambda D2: {
            "sigma": pt.minimum(pm.HalfNormal("c"), 3) * D2.reshape((3, 1)) ** 0.5 / [1, 2, 3]
        },
    ],
    ids=["precision", "random factor"],
)
def test_a_proportional_prior_keeps_its_step_however_it_is_written(spread):
    with factor_model(spread) as model:
        FactorCovarianceStep([model["Lambda"], model["D2"]])


def test_the_variances_prior_may_not_depend_on_the_loadings():
    with pm.Model():
        loadings = pm.Normal("Lambda", shape=(3, 1))
        variances = pm.InverseGamma("D2", 3, 2 + pt.softplus(loadings[:, 0] - 40))
        covariances = [None, factor_covariance(loadings, variances)]
        ArrayNormal("Y", 0, covariances, observed=Y, shape=Y.shape)
        with pytest.raises(StepDoesNotApply, match="the prior of D2 also depends on Lambda"):
            FactorCovarianceStep([loadings, variances])


def test_the_classes_prior_may_not_depend_on_the_slab():
    with pm.Model():
        slab = ProductDirichlet("slab", 1.0, [2, 2], shape=(2, 4))
        tilt = slab[0, 0] ** 400 / 2
        z = pm.Categorical("z", 0.5 + tilt * np.array([1, -1]), shape=3)
        ProductMultinomial("Y", z, slab, [2, 2], observed=[[0, 1], [1, 1], [0, 0]])
        with pytest.raises(StepDoesNotApply, match="the classes' prior also depends on slab"):
            pmw.custom_steps.LatentClassStep([slab])


def test_an_index_or_a_count_is_no_polynomial():
    x, k = pt.dvector(), pt.lscalar()
    assert degree(x[k], {x}) == degree(x / x.shape[0], {x}) == 1
    assert degree(pt.as_tensor([1.0, 2.0, 9.0])[k], {k}) == np.inf
    assert degree(x[0] * x[x < 50].shape[0], {x}) == np.inf
    assert degree(x.sum(dtype="int64"), {x}) == np.inf


def test_a_subclass_with_its_own_density_is_not_taken_for_its_base():
    class WalledRV(NormalRV):
        pass

    class Walled(pm.Normal):
        rv_op = WalledRV()

        def logp(value, mu, sigma):
            return pt.switch(value < 50, pm.Normal.logp(value, mu, sigma), -np.inf)

    with pm.Model() as model:
        mean = Walled("walled") + pm.Normal("plain") * np.tri(3)
        DyadicNormal("Y", mean, observed=Y[:3])
    assert left_over(model) == {"walled"}


def test_a_subclass_of_a_transform_is_read_from_the_model():
    class Capped(Interval):
        def backward(self, value, *inputs):
            return super().backward(pt.minimum(value, 3), *inputs)

    with pm.Model() as model:
        rho = pm.Uniform("rho", -1, 1, default_transform=Capped(-1, 1))
    graph = ModelGraph(model)
    assert graph.reader(rho)({graph.value_name(rho): np.array(9.0)}) == pytest.approx(np.tanh(1.5))
    assert "Capped" in find_kink(graph, rho, rho, ())


def test_which_terms_count_as_kinked():
    with pm.Model() as model:
        x = pm.Normal("x", shape=3)
        positive = pm.Gamma("positive", 2, 1)
        other = pm.Normal("other")
        kinked = [
            pt.minimum(x, 50),
            pt.maximum(x, -50),
            pt.clip(x, -50, 50),
            pt.switch(x < 50, x, 0),
            pt.switch(other < 50, x, 0),
            pt.abs(x + 50),
            pt.abs(positive - 50),
            x * pt.sign(x + 50),
            x + pt.floor(x / 50),
            x * (x < 50),
            x.max(),
            pt.sort(x),
            x.astype("int64"),
            x[pt.argmax(x)],
            x * x[x < 50].shape[0],
        ]
        smooth = [
            pt.exp(x) @ np.eye(3) / pt.sqrt(positive),
            pt.switch(np.arange(3) > 0, x, 0) + pt.zeros_like(pt.abs(x)),
            x[:2].mean() * pt.minimum(other, 50),
            pt.linalg.solve(pt.diag(pt.exp(x)), x).cumsum(),
        ]
        kinked = [pm.Normal(f"kinked{k}", mean) for k, mean in enumerate(kinked)]
        kinked += [
            pm.Potential("wall", pt.switch(x < 50, 0, -np.inf)),
            pm.Truncated("truncated", pm.Logistic.dist(x), upper=50),
            pm.TruncatedNormal("truncated_normal", x, upper=50),
            pm.Censored("censored", pm.Normal.dist(x), None, 50),
        ]
        smooth = [pm.Normal(f"smooth{k}", mean) for k, mean in enumerate(smooth)]
        smooth += [x, positive, pm.Normal("by_precision", x, tau=3 * positive)]
    graph = ModelGraph(model)
    found = {
        term
        for rv in (x, positive)
        for term in graph.terms_of([rv])
        if find_kink(graph, rv, term, ())
    }
    assert found == set(kinked)


@pytest.mark.slow
def test_capped_loadings_have_the_right_posterior():
    rng = np.random.default_rng(0)
    Y = 3 * rng.standard_normal((15, 1)) + 3 * rng.standard_normal((15, 3))

    def capped(name, dims):
        deviation = pt.sqrt(pm.modelcontext(None)["D2_mode1"])
        return pm.Normal(name, 0, pt.minimum(deviation, 1.5)[:, None], dims=dims)

    priors = {"D2_mode1": pm.InverseGamma.dist(3, 2), "Lambda_mode1": capped}
    model = pmw.models.separable_factor(Y, ("identity", 1), mean=None, priors=priors)
    idata = pmw.sample(model, 1500, tune=200, chains=1, random_seed=1, quiet=True)
    squares = (idata["posterior"]["Lambda_mode1"].values ** 2).sum((2, 3))
    # With the cap ignored, this would be 21.0.
    assert_agree(chain_means(squares[..., None]), (16.3, 0.05))
