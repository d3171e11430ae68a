"""Tiny edited models, each of which needs one of the ways of keeping a block."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from pymc_multiway.distributions import (
    ArrayNormal,
    BinaryRelations,
    DyadicNormal,
    IndependentNormal,
    InverseWishart,
    OrderedNormal,
    SymmetricOrderedProbit,
    UndirectedNormal,
    cp_product,
    multiplicative,
    sender_receiver,
)

N = 4
_rng = np.random.default_rng(0)
X = _rng.standard_normal((N, N))
VALUES = _rng.standard_normal((2, N, N))
VALUES[:, 0, 1] = np.nan
TIES = np.where(np.isnan(VALUES), np.nan, VALUES > 0)
GROUP = np.array([0, 0, 1, 1])
CELLS = np.array([0, 0, 1, 1, 1]), np.array([0, 1, 0, 0, 1])
COVARIANCE = np.array([[0.6, 0.3], [0.3, 0.5]])


def _binary(mean, rho=0.4):
    BinaryRelations("Y", DyadicNormal("Z", mean, rho, shape=(N, N)), observed=TIES[0])


def _node_terms():
    ab = pm.MvNormal("ab", 0, COVARIANCE, shape=(N, 2))
    UV = pm.MvNormal("UV", [0.5, 0], COVARIANCE, shape=(N, 2))
    return sender_receiver(ab) + multiplicative(UV)


def student():
    beta = pm.StudentT("beta", 3, mu=0.3, sigma=0.5, shape=2)
    _binary(beta[0] + beta[1] * X + _node_terms())


def undirected_student():
    a = pm.Normal("a", 0, pt.sqrt(pm.InverseGamma("variance", 4, 2)), shape=N)
    beta = pm.StudentT("beta", 3, mu=0.3, sigma=0.5, shape=2)
    Z = UndirectedNormal("Z", beta[0] + beta[1] * (X + X.T) + a[:, None] + a, shape=(N, N))
    BinaryRelations("Y", Z, observed=(X + X.T > 0).astype(float))


def bounded_and_counted():
    """A positive slope, a level between bounds, and a count that depends on the effects."""
    a = pm.Normal("a", 0, pt.sqrt(pm.InverseGamma("variance", 4, 2)), shape=N)
    pm.Poisson("count", pt.exp(a[0]), observed=1)
    mean = pm.Uniform("level", -1, 2) + pm.Gamma("slope", 3, 3) * (X + X.T) + a[:, None] + a
    UndirectedNormal("Y", mean, 2.0, observed=VALUES[1] + VALUES[1].T)


def heavy_effects():
    ab = pm.StudentT("ab", 8, sigma=0.7, shape=(N, 2))
    UV = pm.MvNormal("UV", [0.5, 0], COVARIANCE, shape=(N, 2))
    DyadicNormal("Y", sender_receiver(ab) + multiplicative(UV), 0.4, observed=VALUES[0])


def non_centred():
    """Schools around which the senders lie, and receivers that add up to zero."""
    school = pm.HalfNormal("tau", 1) * pm.Normal("school", shape=2)
    a = pm.Normal("a", school[GROUP], 0.7)
    b = pm.ZeroSumNormal("b", pt.sqrt(pm.InverseGamma("variance", 4, 2)), shape=N)
    _binary(pm.Normal("level") + a[:, None] + b)


def non_centred_rows():
    root, _, _ = pm.LKJCholeskyCov("root", n=2, eta=2, sd_dist=pm.LogNormal.dist(0, 0.4))
    ab = pt.dot(root, pm.Normal("z", shape=(2, N))).T
    DyadicNormal("Y", pm.Normal("level") + sender_receiver(ab), 0.4, observed=VALUES[0])


def shared():
    """A directed and an undirected network."""
    a = pm.Normal("a", 0.3, 0.8, shape=N)
    DyadicNormal("Y", pm.Laplace("first", 0, 1) + a[:, None], -0.6, 0.5, observed=VALUES[0])
    symmetric = VALUES[1] + VALUES[1].T
    UndirectedNormal("W", pm.Normal("second") * X + a[:, None] + a, 2.0, observed=symmetric)


def by_wave():
    mean = pm.Normal("level", 0, 0.6, shape=2)[:, None, None] + _node_terms()
    rho = pm.Uniform("rho", [-0.9, 0], [0.2, 0.9])
    BinaryRelations("Y", DyadicNormal("Z", mean, rho, [1, 2], shape=TIES.shape), observed=TIES)


def regression():
    beta = pm.Laplace("beta", 0.3, 0.6, shape=2)
    ArrayNormal("Y", beta[0] + beta[1] * X[:, :2], [None, COVARIANCE], observed=X[:, 2:])


def edited_factors():
    """One factor that is not normal, one that is an expression, and a regression beside them."""
    U = pm.StudentT("U", 8, shape=(2, 2))
    V = pt.exp(pm.Normal("V", 0, 0.5, shape=(N, 2)))
    mean = pm.Normal("level") + cp_product(U, V, pm.Normal("W", shape=(N, 2)))
    IndependentNormal("Y", mean, 4.0, observed=VALUES)


def ordered():
    x = np.stack([X + X.T, np.ones((N, N))], axis=-1)
    levels = np.where(np.tri(N, dtype=bool)[..., None], np.nan, np.ones((N, N, 2)))
    mean = pm.Laplace("beta", 0.3, 0.6) * x
    SymmetricOrderedProbit("Y", mean, OrderedNormal("cutpoints", 0.3, 1, 2), observed=levels)


def _rows(mean):
    Sigma = InverseWishart("Sigma", 8, 5 * COVARIANCE)
    pm.MvNormal("Y", mean, cov=Sigma, observed=np.ones((5, 2)))


def _effects():
    levels = InverseWishart("Sigma_a", 8, 5 * COVARIANCE)
    a = ArrayNormal("a", 0, [levels, None], shape=(2, 2))
    return a[:, None] + pm.Normal("b", 0, 0.7, shape=(2, 2))


def table():
    _rows((pm.StudentT("mu", 4, shape=2) + _effects())[CELLS])


def table_with_covariate():
    means = (pm.Normal("mu", shape=2) + _effects())[CELLS]
    _rows(means + np.linspace(0, 2, 5)[:, None] * pm.Normal("beta", shape=2))


def built(declare):
    with pm.Model() as model:
        declare()
    return model
