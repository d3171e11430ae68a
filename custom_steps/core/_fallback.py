"""PyMC's own samplers, for the variables that no fast step takes."""

from collections.abc import Sequence
from typing import Any

from pymc.sampling.mcmc import assign_step_methods
from pymc.step_methods.compound import BlockedStep

from ..graph import ModelGraph


def general_options(graph: ModelGraph, compile_kwargs: dict[str, Any]) -> dict[str, Any]:
    """What every one of PyMC's samplers is given."""
    return {
        "model": graph.model,
        "initial_point": graph.initial_point,
        "compile_kwargs": compile_kwargs,
    }


def general_steps(
    graph: ModelGraph,
    assigned: Sequence[BlockedStep],
    step_kwargs: dict[str, dict[str, Any]],
    compile_kwargs: dict[str, Any],
) -> list[BlockedStep]:
    """What `pm.sample` would choose for the other variables, given its options by step name."""
    common = general_options(graph, compile_kwargs)
    _, selected = assign_step_methods(graph.model, list(assigned))
    return [
        method(vars=values, **common, **step_kwargs.get(method.name, {}))
        for method, values in selected.items()
    ]
