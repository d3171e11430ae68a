"""Edited models on simulated data, each beside the unedited model that it is compared with."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import pymc_multiway as pmw
from pymc_multiway.distributions import (
    BinaryRelations,
    DyadicNormal,
    IndependentNormal,
    InverseWishart,
    cp_product,
    cp_rms,
    multiplicative,
    multiplicative_rms,
    sender_receiver,
)

NODES = 50
SCHOOL = np.arange(NODES) % 8
WAVES = 3
STUDENT = pm.StudentT.dist(4, sigma=10)


class Base(NamedTuple):
    """A family of models. With no argument, `build` gives the unedited one."""

    build: Callable[..., pm.Model]
    # The variables whose smallest ESS is compared, if the model has them.
    monitored: tuple[str, ...]


def _relations(waves: tuple[int, ...] = (), rank: int = 0) -> tuple[np.ndarray, ...]:
    """Normal relations, a sender's covariate and a dyadic one."""
    rng = np.random.default_rng(0)
    x, a, b = rng.standard_normal((3, NODES))
    w = rng.standard_normal((NODES, NODES))
    U, V = 0.7 * rng.standard_normal((2, NODES, rank))
    sent = 0.5 * x + 0.5 * a + 0.5 * rng.standard_normal(8)[SCHOOL]
    noise = rng.standard_normal((*waves, NODES, NODES))
    mean = -0.5 + sent[:, None] + 0.5 * b + 0.4 * w + U @ V.T
    return mean + 0.96 * noise + 0.26 * noise.swapaxes(-1, -2), x, w


def network(family: str, structure: str = "directed", then: Any = None, **priors: Any) -> pm.Model:
    Z, x, w = _relations()
    if structure == "undirected":
        Z, w = ((matrix + matrix.T) / np.sqrt(2) for matrix in (Z, w))
    Y = Z if family == "normal" else Z > 0
    options = {"sender": pd.DataFrame({"x": x}), "dyad": {"w": w}, "structure": structure}
    with pmw.models.ame(Y, family, priors=priors, **options) as model:
        if then is not None:
            then(model)
    return model


def by_hand(family: str, effects: str = "centred") -> pm.Model:
    """Independent sender and receiver effects, written in one of several ways."""
    Z, x, w = _relations()
    with pm.Model() as model:
        beta = pm.Normal("beta", 0, 10, shape=3)
        spread = pt.sqrt(pm.InverseGamma("variance", 1, 0.5))
        b = pm.Normal("b", 0, 0.5, shape=NODES)
        if effects == "non-centred":
            a = spread * pm.Normal("z", shape=NODES)
        elif effects == "zero-sum":
            a = pm.ZeroSumNormal("a", spread, shape=NODES)
        elif effects == "school":
            school = pm.Normal("school", 0, pm.HalfNormal("tau", 1), shape=8)
            a = pm.Normal("a", school[SCHOOL], spread)
        else:
            a = pm.Normal("a", 0, spread, shape=NODES)
        mean = beta[0] + beta[1] * x[:, None] + beta[2] * w + a[:, None] + b
        _observe("Y", family, mean, pm.Uniform("rho", -1, 1), Z)
    return model


def _observe(name: str, family: str, mean: Any, rho: Any, Z: np.ndarray, shape: Any = ()) -> None:
    if family == "normal":
        variance = pm.InverseGamma(f"sigma2_{name}", 0.5, 0.5, shape=shape)
        DyadicNormal(name, mean, rho, variance, observed=Z)
    else:
        BinaryRelations(name, DyadicNormal(f"Z_{name}", mean, rho, shape=Z.shape), observed=Z > 0)


def waves(family: str, form: str = "stacked") -> pm.Model:
    """Three networks with the same effects, and an intercept for each."""
    Z, x, w = _relations((WAVES,), rank=1)
    with pm.Model() as model:
        beta = pm.Normal("beta", 0, 10, shape=2)
        level = pm.Normal("level", 0, 10, shape=WAVES)
        ab = pm.MvNormal("ab", 0, InverseWishart("Sigma_ab", 3, np.eye(2)), shape=(NODES, 2))
        UV = pm.MvNormal("UV", 0, InverseWishart("Sigma_uv", 4, np.eye(2)), shape=(NODES, 2))
        pm.Deterministic("UV_rms", multiplicative_rms(UV))
        mean = beta[0] * x[:, None] + beta[1] * w + sender_receiver(ab) + multiplicative(UV)
        shape = () if form == "stacked" else (WAVES,)
        if form == "separate":
            for t in range(WAVES):
                _observe(f"Y{t}", family, level[t] + mean, pm.Uniform(f"rho{t}", -1, 1), Z[t])
        else:
            rho = pm.Uniform("rho", -1, 1, shape=shape)
            _observe("Y", family, level[:, None, None] + mean, rho, Z, shape)
    return model


def array_regression(**priors: Any) -> pm.Model:
    rng = np.random.default_rng(0)
    X = 2 + rng.standard_normal((15, 6, 4, 3))
    X[..., 0] = 1
    Y = X.sum(-1) + rng.standard_normal((15, 1, 4)) + rng.standard_normal((15, 6, 4))
    return pmw.models.separable_factor(Y, ("diagonal", 1, "diagonal"), mean=X, priors=priors)


def low_rank(first: str = "normal", has_regression: bool = False) -> pm.Model:
    rng = np.random.default_rng(0)
    shape = 20, 12, 8
    U, V, W = (rng.standard_normal((size, 2)) for size in shape)
    x = rng.standard_normal(shape)
    Y = np.einsum("ir,jr,kr->ijk", np.abs(U), V, W) + rng.standard_normal(shape)
    Y[rng.random(shape) < 0.1] = np.nan
    with pm.Model() as model:
        if first == "exponential":
            factors = [pt.exp(pm.Normal("U", 0, 1, shape=U.shape))]
        else:
            prior = {"normal": pm.Normal, "laplace": pm.Laplace}[first]
            factors = [prior("U", 0, 1, shape=U.shape)]
        factors += [pm.Normal("V", shape=V.shape), pm.Normal("W", shape=W.shape)]
        mean = cp_product(*factors)
        pm.Deterministic("Theta_rms", cp_rms(*factors))
        pm.Deterministic("cells", mean[::7, ::5, 0])
        if has_regression:
            beta = pm.Normal("beta", 0, 10, shape=2)
            mean = mean + beta[0] + beta[1] * x
        data = Y + 3 + x if has_regression else Y
        IndependentNormal("Y", mean, pm.InverseGamma("sigma2", 0.5, 0.5), observed=data)
    return model


def _frame() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.integers(6, size=400), "b": rng.integers(4, size=400)})
    cells = rng.standard_normal((6, 1)) + rng.standard_normal(4) + 0.4 * rng.standard_normal((6, 4))
    y = cells[frame["a"], frame["b"]] + rng.standard_normal(400)
    return frame.assign(y=y, x=3 + rng.standard_normal(400))


def table(has_covariate: bool = False, **priors: Any) -> pm.Model:
    frame = _frame()
    model = pmw.models.array_anova(frame, "y", ["a", "b"], priors=priors)
    if not has_covariate:
        return model
    # The builder's likelihood makes way for one with a covariate.
    observed = model.observed_RVs.pop()
    del model.named_vars[observed.name]
    with model:
        x = frame[["x"]].to_numpy()
        mean = model["cell_mean"][frame["a"].to_numpy(), frame["b"].to_numpy()]
        mean += pm.Normal("beta", 0, 10) * x
        pm.MvNormal("Y", mean, cov=model["Sigma"], observed=frame[["y"]].to_numpy() + 0.5 * x)
    return model


def _lkj(name: str, dims: Any) -> Any:
    root, _, _ = pm.LKJCholeskyCov("root", n=2, eta=2, sd_dist=pm.HalfNormal.dist(1))
    return root @ root.T


def _non_centred(name: str, dims: Any) -> Any:
    root = pt.linalg.cholesky(pm.modelcontext(None)["Sigma_ab"])
    return pm.Normal("z", dims=dims) @ root.T


def _tight_sum(model: pm.Model) -> None:
    pm.Potential("tight", -((model["beta"].sum() / 0.01) ** 2) / 2)


_NETWORK = "beta", "level", "Sigma_ab", "sigma2_a", "variance", "UV_rms", "sigma2", "sigma2_Y"
_NETWORK += "rho", "rho0"
BASES = {
    "normal network": Base(partial(network, "normal"), _NETWORK),
    "binary network": Base(partial(network, "binary"), _NETWORK),
    "undirected network": Base(partial(network, "normal", "undirected"), _NETWORK),
    "normal, by hand": Base(partial(by_hand, "normal"), _NETWORK),
    "binary, by hand": Base(partial(by_hand, "binary"), _NETWORK),
    "normal waves": Base(partial(waves, "normal"), _NETWORK),
    "binary waves": Base(partial(waves, "binary"), _NETWORK),
    "array regression": Base(array_regression, ("beta", "variance")),
    "CP product": Base(low_rank, ("beta", "Theta_rms", "cells", "sigma2")),
    "table": Base(table, ("beta", "mu", "cell_mean", "Sigma")),
}
_POSITIVE = pm.HalfNormal.dist(1)
_LKJ_NON_CENTRED = {"Sigma_ab": _lkj, "ab": _non_centred}
# The base, the edit in words, and the arguments that make it.
EDITS: list[tuple[str, str, dict[str, Any]]] = [
    ("normal network", "Student-t beta", {"beta": STUDENT}),
    ("normal network", "tight Laplace beta", {"beta": pm.Laplace.dist(0, 0.02)}),
    ("normal network", "positive beta, against the data", {"beta": _POSITIVE}),
    ("normal network", "a tight potential on the sum of beta", {"then": _tight_sum}),
    ("normal network", "Student-t effects", {"ab": pm.StudentT.dist(4), "Sigma_ab": np.eye(2)}),
    ("normal network", "LKJ covariance", {"Sigma_ab": _lkj}),
    ("normal network", "LKJ covariance, non-centred", _LKJ_NON_CENTRED),
    ("binary network", "Student-t beta", {"beta": STUDENT}),
    ("binary network", "LKJ covariance", {"Sigma_ab": _lkj}),
    ("undirected network", "Student-t beta", {"beta": STUDENT}),
    ("normal, by hand", "non-centred effects", {"effects": "non-centred"}),
    ("normal, by hand", "zero-sum effects", {"effects": "zero-sum"}),
    ("normal, by hand", "school effects", {"effects": "school"}),
    ("binary, by hand", "non-centred effects", {"effects": "non-centred"}),
    ("binary, by hand", "zero-sum effects", {"effects": "zero-sum"}),
    ("binary, by hand", "school effects", {"effects": "school"}),
    ("normal waves", "separate networks, shared effects", {"form": "separate"}),
    ("normal waves", "rho and the variance by wave", {"form": "by wave"}),
    ("binary waves", "rho by wave", {"form": "by wave"}),
    ("array regression", "Student-t beta", {"beta": STUDENT}),
    ("CP product", "an intercept and a covariate", {"has_regression": True}),
    ("CP product", "one Laplace factor", {"first": "laplace"}),
    ("CP product", "one factor as an exponential", {"first": "exponential"}),
    ("table", "Student-t grand mean", {"mu": STUDENT}),
    ("table", "a covariate", {"has_covariate": True}),
]
