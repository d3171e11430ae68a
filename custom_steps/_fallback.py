"""PyMC's own samplers, for the variables that no fast step takes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.model.core import ValueGradFunction
from pymc.sampling.mcmc import assign_step_methods
from pymc.step_methods.compound import BlockedStep
from pytensor.graph.replace import graph_replace

from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network import Network, networks
from pymc_multiway.custom_steps._readers import Point


class SignedNUTS(pm.NUTS):
    """NUTS for latent relations with observed signs, on w where Z = sign * softplus(w).

    Plain NUTS would meet the wall at zero in every trajectory, and never move.
    """

    def __init__(self, vars: Any, *, network: Network, model: pm.Model, **kwargs: Any) -> None:
        self._network = network
        (value,) = vars
        self._signs = pytensor.shared(self._current_signs())
        free = value.type(value.name)
        latent = pt.switch(pt.eq(self._signs, 0), free, self._signs * pt.softplus(free))
        jacobian = -(pt.abs(self._signs) * pt.softplus(-free)).sum()
        logp = graph_replace(model.logp(), {value: value.type.filter_variable(latent)}) + jacobian
        start = kwargs["initial_point"]
        others = {var: start[var.name] for var in model.value_vars if var is not value}
        function = ValueGradFunction(
            [logp],
            [free],
            others,
            ravel_inputs=True,
            initial_point=start,
            **kwargs.pop("compile_kwargs"),
        )
        super().__init__(vars, model=model, logp_dlogp_func=function, **kwargs)

    def _current_signs(self) -> np.ndarray:
        signs = self._network.observations().allowed.signs.astype(float)
        return self._network.write(signs)[self._network.name]

    def step(self, point: Point) -> tuple[Point, Any]:
        name, signs = self._network.name, self._current_signs()
        self._signs.set_value(signs, borrow=True)
        size = np.maximum(np.abs(point[name]), np.finfo(float).tiny)
        free = np.where(signs == 0, point[name], size + np.log(-np.expm1(-size)))
        point, stats = super().step(point | {name: free})
        latent = np.where(signs == 0, point[name], signs * np.logaddexp(0, point[name]))
        return point | {name: latent}, stats


def fallback_steps(
    graph: ModelGraph,
    assigned: Sequence[BlockedStep],
    step_kwargs: dict[str, dict[str, Any]],
    compile_kwargs: dict[str, Any],
) -> list[BlockedStep]:
    """What `pm.sample` would choose for the other variables, given its options by step name."""
    model = graph.model
    taken = {value for step in assigned for value in step.vars}
    if taken.issuperset(model.value_vars):
        return []
    common = {
        "model": model,
        "initial_point": graph.initial_point,
        "compile_kwargs": compile_kwargs,
    }
    steps = []
    for network in networks(graph):
        value = model.rvs_to_values[network.rv]
        if network.constraint is not None and value not in taken:
            if network.family != "binary":
                raise ValueError(
                    f"{network.rv.name} has no fast step, and none of PyMC's samplers can keep it "
                    f"within what {network.family} ties allow. Let nothing but the ties depend on "
                    "it, and keep LatentStep."
                )
            options = step_kwargs.get("nuts", {})
            steps.append(SignedNUTS([value], network=network, **common, **options))
    _, selected = assign_step_methods(model, [*assigned, *steps])
    for method, values in selected.items():
        steps.append(method(vars=values, **common, **step_kwargs.get(method.name, {})))
    return steps
