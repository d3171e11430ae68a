"""The data and models that the benchmarks fit, at each paper's size and at multiples of it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

import pymc_multiway as pmw

Network = dict[str, np.ndarray]
# The responses, and the factors.
NHANES = ["carbohydrates", "sugar", "fiber"], ["education", "ethnicity", "age"]


def lazega() -> Network:
    """The lawyers' friendships, with covariates of the nodes and of the pairs."""
    lawyers = pmw.datasets.lazega()
    nodes = np.column_stack([lawyers["female"], lawyers["seniority"] / 10])
    groups = [lawyers[name].values for name in ("office", "practice")]
    dyad = np.array([np.equal.outer(group, group) for group in groups], float)
    return {"Y": lawyers["friendship"].values, "dyad": dyad, "sender": nodes, "receiver": nodes}


def simulated_network(nodes: int, **design: Any) -> Network:
    """A network drawn from equation 4.15 of Fosdick (2013)."""
    data = pmw.datasets.simulate_ame(nodes, random_seed=1, **design)
    roles = {role: data[f"x_{role}"].values[:, None] for role in ("sender", "receiver")}
    return {"Y": data["Y"].values, "dyad": np.array([data["x1"], data["x2"]]), **roles}


def covariates(network: Network) -> dict[str, Any]:
    """The network's covariates, as arguments of `pmw.models.ame`."""
    dyad = {f"x{k + 1}": matrix for k, matrix in enumerate(network["dyad"])}
    return {"dyad": dyad, "sender": network.get("sender"), "receiver": network["receiver"]}


def binary_ame(network: Network) -> pm.Model:
    return pmw.models.ame(network["Y"], "binary", 2, **covariates(network))


def joint_model(nodes: int, family: str, rank: int, attributes: int) -> pm.Model:
    """The model of a simulated network, with attributes that depend on its nodes' effects."""
    data = pmw.datasets.simulate_ame(
        nodes, family=family, rank=rank, beta=(-1, 0, 0, 1, 1), random_seed=1
    )
    rng = np.random.default_rng(2)
    effects = np.hstack([data["ab"], data["UV"]])
    X = effects @ rng.normal(0, 0.3, (effects.shape[1], attributes))
    X += rng.standard_normal(X.shape)
    dyad = {name: data[name].values for name in ("x1", "x2")}
    return pmw.models.ame_attributes(data["Y"].values, X, family, rank, dyad=dyad)


def low_rank_array(shape: tuple[int, ...], rank: int) -> tuple[np.ndarray, np.ndarray]:
    """A noisy three-way array, and its mean of the given rank."""
    rng = np.random.default_rng(1)
    factors = [rng.standard_normal((size, rank)) for size in shape]
    mean = np.einsum("ir,jr,kr->ijk", *factors)
    return mean + rng.standard_normal(shape), mean


def factor_array(shape: tuple[int, ...], ranks: tuple[int, ...]) -> np.ndarray:
    """An array of unit variance whose covariance in each mode has factors of the given rank."""
    rng = np.random.default_rng(1)
    Y = rng.standard_normal(shape)
    for size, rank in zip(shape, ranks, strict=True):
        Lambda = rng.standard_normal((size, rank))
        Y = np.tensordot(Y, np.linalg.cholesky(Lambda @ Lambda.T + np.eye(size)), (0, 1))
    return Y / Y.std()


def smooth_table(shape: tuple[int, ...], rows: int, responses: int) -> pd.DataFrame:
    """Rows that fall at random in cells whose means have smooth interactions."""
    rng = np.random.default_rng(1)
    cells = rng.integers(shape, size=(rows, len(shape)))
    x = 2 * cells / np.subtract(shape, 1) - 1
    means = np.column_stack([x[:, k] + x[:, k - 1] * x[:, k - 2] for k in range(responses)])
    frame = pd.DataFrame(cells, columns=list("abcd")[: len(shape)]).astype("category")
    frame[[f"y{k}" for k in range(responses)]] = means + rng.standard_normal(means.shape)
    return frame


class Job(NamedTuple):
    """A model to build, with its size in words and in cells."""

    size: str
    cells: int
    build: Callable[[], pm.Model]


def _shape_text(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))


def _grown(shape: tuple[int, ...], times: float, modes: int) -> tuple[int, ...]:
    """The shape with `times` as many cells, in which the first `modes` grow by one factor."""
    factor = times ** (1 / modes)
    grown = [round(size * factor) for size in shape[:modes]]
    return (*grown, *shape[modes:])


def ame(times: float) -> Job:
    n = round(500 * times**0.5)
    return Job(
        f"{n:,} nodes, binary, rank 2", n * (n - 1), lambda: binary_ame(simulated_network(n))
    )


def ame_attributes(times: float) -> Job:
    n = round(389 * times**0.5)
    size = f"{n:,} nodes, 3 attributes, binary, rank 3"
    return Job(size, n * (n - 1), lambda: joint_model(n, "binary", 3, 3))


def array_normal(times: float) -> Job:
    shape = _grown((10, 10, 10), times, 3)
    X = np.random.default_rng(1).standard_normal(shape)
    return Job(_shape_text(shape), X.size, lambda: pmw.models.array_normal(X))


def separable_factor(times: float) -> Job:
    shape = _grown((40, 9, 2, 22), times, 2)
    ranks = (9, 4, 2, 10)

    def build() -> pm.Model:
        Y = factor_array(shape, ranks)
        Y[np.random.default_rng(2).random(shape) < 0.25] = np.nan
        return pmw.models.separable_factor(Y, ranks)

    return Job(f"{_shape_text(shape)}, a quarter missing", math.prod(shape), build)


def multilinear(times: float) -> Job:
    shape = _grown((10, 8, 6), times, 3)
    Y = low_rank_array(shape, 4)[0]
    return Job(f"{_shape_text(shape)}, rank 4", Y.size, lambda: pmw.models.multilinear(Y, 4))


def _table_job(
    builder: Callable[..., pm.Model], shape: tuple[int, ...], rows: int, responses: int
) -> Job:
    frame = smooth_table(shape, rows, responses)
    factors = list(frame.columns[: len(shape)])
    response_names = list(frame.columns[len(shape) :])
    size = f"{_shape_text(shape)}, {responses} responses, {rows:,} rows"
    return Job(size, math.prod(shape) * responses, lambda: builder(frame, response_names, factors))


def multiway_means(times: float) -> Job:
    shape = _grown((4, 4, 4, 2), times, 3)
    return _table_job(pmw.models.multiway_means, shape, round(1116 * times), 2)


def array_anova(times: float) -> Job:
    return _table_job(pmw.models.array_anova, _grown((5, 5, 4), times, 3), round(2134 * times), 3)


def longitudinal_probit(times: float) -> Job:
    n = round(66 * times**0.5)

    def build() -> pm.Model:
        rng = np.random.default_rng(1)
        x = rng.standard_normal((4, n, n, 8))
        U = rng.standard_normal((n, 2))
        x = (x + x.swapaxes(1, 2)) / 2
        time_weights = rng.normal(0, 0.5, (8, 2))
        Z = x.sum(0) / 2 + np.einsum("ir,jr,tr->ijt", U, U, time_weights)
        Y = np.digitize(Z + rng.standard_normal(Z.shape), np.linspace(-3, 3, 7)).astype(float)
        Y[np.tril_indices(n)] = np.nan
        return pmw.models.longitudinal_probit(Y, {f"x{k}": matrix for k, matrix in enumerate(x)})

    return Job(f"{n} nodes, 8 times, 8 levels, rank 2", 4 * n * (n - 1), build)


def sparse_parafac(times: float) -> Job:
    n = round(100 * times**0.5)
    frame = pmw.datasets.simulate_contingency("loglinear", n, n, random_seed=1)[0]
    return Job(f"{n} rows, {n} variables", n * n, lambda: pmw.models.sparse_parafac(frame))


# Each function gives a model's job at `times` the number of cells that its paper has.
MODELS: dict[str, Callable[[float], Job]] = {
    job.__name__: job
    for job in (
        ame,
        ame_attributes,
        array_normal,
        separable_factor,
        multilinear,
        multiway_means,
        longitudinal_probit,
        array_anova,
        sparse_parafac,
    )
}
