"""Posterior draws for the equivariant estimators, from `pm.sample` on the array normal model."""

import threading
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pymc as pm
from pymc.backends import NDArray

from ....custom_steps import fast_steps
from ....custom_steps.graph import ModelGraph
from ....custom_steps.kernels.array import unit_factor
from ....distributions import ArrayNormal, RightHaar, RightHaarScale
from ....models.inputs import Mode

_lock = threading.Lock()


@lru_cache(maxsize=8)
def _sampler(structure: tuple[tuple[int, str], ...]) -> tuple[pm.Model, list, NDArray]:
    """The model, its steps and a trace, for an array whose modes have these sizes and kinds.

    They are cached: building takes longer than sampling, and a simulation study reuses one shape.
    """
    with pm.Model(model=None) as model:
        shape = [size for size, _ in structure]
        X = pm.Data("data", np.random.default_rng(0).standard_normal(shape))
        Sigmas = [
            None if kind == "identity" else RightHaar(f"Sigma{axis}", size, kind == "diagonal")
            for axis, (size, kind) in enumerate(structure)
        ]
        ArrayNormal("X", 0, Sigmas, RightHaarScale("sigma2"), observed=X, shape=X.get_value().shape)
    graph = ModelGraph(model)
    # Storing the point as it is leaves nothing to compile.
    trace = NDArray(
        model=model,
        vars=model.value_vars,
        fn=lambda *values: values,
        var_shapes={name: value.shape for name, value in graph.initial_point.items()},
        var_dtypes={name: value.dtype for name, value in graph.initial_point.items()},
    )
    return model, fast_steps(graph), trace


def precision_draws(
    values: np.ndarray, modes: Sequence[Mode], draws: int, tune: int, rng: np.random.Generator
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """Draws of 1 / sigma2, and of Sigma_k^-1 for each mode that has a covariance."""
    with _lock:
        model, steps, trace = _sampler(tuple((mode.size, mode.kind) for mode in modes))
        model.set_data("data", values)
        trace.samples = {}
        idata = pm.sample(
            draws,
            tune=tune,
            chains=1,
            model=model,
            step=list(steps),
            trace=trace,
            # pm.sample would copy a generator, and give every call the same draws.
            random_seed=int(rng.integers(2**63)),
            quiet=True,
            compute_convergence_checks=False,
            idata_kwargs={"include_transformed": True},
        )
    posterior = idata["posterior"]
    if posterior.sizes["draw"] < draws:
        # pm.sample returns early on Ctrl-C.
        raise KeyboardInterrupt

    def coordinates(name: str) -> np.ndarray:
        """A variable's draws on the sampler's unconstrained scale."""
        return posterior[model.rvs_to_values[model[name]].name].values[0]

    inverses = {}
    for axis, mode in enumerate(modes):
        if mode.kind == "unstructured":
            roots = np.linalg.inv([unit_factor(packed) for packed in coordinates(f"Sigma{axis}")])
            inverses[axis] = roots.mT @ roots
        elif mode.kind == "diagonal":
            logs = coordinates(f"Sigma{axis}")
            # The determinant is one, so the other levels' scales determine the first's.
            precisions = np.exp(2 * np.column_stack([logs.sum(1), -logs]))
            inverses[axis] = precisions[:, None] * np.eye(mode.size)
    return np.exp(-coordinates("sigma2")), inverses
