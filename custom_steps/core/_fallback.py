"""PyMC's own samplers, for the variables that no fast step takes."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pymc.sampling.mcmc import assign_step_methods
from pymc.step_methods.compound import BlockedStep
from pymc.step_methods.hmc import quadpotential
from pymc.step_methods.hmc.base_hmc import BaseHMCState
from pymc.step_methods.state import dataclass_state

from ..graph import ModelGraph, Point

_log = logging.getLogger("pymc_multiway")

_DEFAULT_INIT = "jitter+adapt_diag"
_ADAPTATIONS = "adapt_diag", "adapt_full", "adapt_diag_grad"
# These fit every variable at once, which cannot be done for only those that NUTS takes.
_WHOLE_MODEL_INITS = "advi", "advi+adapt_diag", "advi_map", "map", "jitter+map"
_JITTER_RETRIES = 10


@dataclass_state
class JitteredState(BaseHMCState):
    _has_started: bool


class JitteredNUTS(pm.NUTS):
    """NUTS whose chains each start within 1 of the given values, as those of `pm.sample` do.

    PyMC's own start is often a point of symmetry, at which a gradient is zero or undefined.
    """

    _state_class = JitteredState

    def __init__(self, vars: Any, *, graph: ModelGraph, retries: int, **options: Any) -> None:
        self._graph = graph
        self._retries = retries
        self._has_started = False
        super().__init__(vars, **options)

    # A new chain is announced by the first of these in PyMC 5, and by the second in PyMC 6.
    def set_rng(self, rng: Any) -> None:
        self._has_started = False
        super().set_rng(rng)  # type: ignore[misc]

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        self._has_started = False
        super().setup_chain(rng, tune, draws)

    def _jittered(self, point: Point) -> Point:
        graph = self._graph
        terms = graph.terms_of(graph.model.values_to_rvs[value] for value in self.vars)
        for _ in range(self._retries + 1):
            start = dict(point)
            for name in (value.name for value in self.vars):
                noise = self.rng.uniform(-1, 1, point[name].shape)
                start[name] = np.asarray(point[name] + noise, point[name].dtype)
            with np.errstate(all="ignore"):
                if np.isfinite([graph.term_logp(term, start) for term in terms]).all():
                    return start
        return point

    def step(self, point: Point) -> tuple[Point, Any]:
        if not self._has_started:
            self._has_started = True
            point = self._jittered(point)
        return super().step(point)


def general_options(graph: ModelGraph, compile_kwargs: dict[str, Any]) -> dict[str, Any]:
    """What every one of PyMC's samplers is given."""
    return {
        "model": graph.model,
        "initial_point": graph.initial_point,
        "compile_kwargs": compile_kwargs,
    }


def _usable_init(init: Any) -> str:
    name = init.lower() if isinstance(init, str) else ""
    if name in _WHOLE_MODEL_INITS:
        _log.warning(
            "`init=%r` needs NUTS to sample the whole model, so %r is used.", init, _DEFAULT_INIT
        )
    if name in ("auto", *_WHOLE_MODEL_INITS):
        return _DEFAULT_INIT
    if name.removeprefix("jitter+") not in _ADAPTATIONS:
        raise ValueError(
            f"`init` must be 'auto' or one of {list(_ADAPTATIONS)}, with or without 'jitter+' "
            f"before it, not {init!r}."
        )
    return name


def _potential(adaptation: str, start: np.ndarray, tune: int | None) -> quadpotential.QuadPotential:
    """The mass matrix that `pm.init_nuts` gives for this adaptation."""
    size = start.size
    if adaptation == "adapt_full":
        return quadpotential.QuadPotentialFullAdapt(size, start, np.eye(size), 10)
    if adaptation == "adapt_diag":
        return quadpotential.QuadPotentialDiagAdapt(size, start, np.ones(size), 10)
    stop = tune - 50 if tune is not None and tune > 250 else None
    return quadpotential.QuadPotentialDiagAdaptExp(
        size, start, alpha=0.02, use_grads=True, stop_adaptation=stop
    )


def _nuts(
    graph: ModelGraph, values: list, options: dict[str, Any], start: dict[str, Any]
) -> BlockedStep:
    init = _usable_init(start.get("init", "auto"))
    if options.keys().isdisjoint({"potential", "scaling"}):
        flat = np.concatenate([graph.initial_point[value.name] for value in values], None)
        options["potential"] = _potential(init.removeprefix("jitter+"), flat, start.get("tune"))
    if not init.startswith("jitter+"):
        return pm.NUTS(values, **options)
    retries = start.get("jitter_max_retries", _JITTER_RETRIES)
    return JitteredNUTS(values, graph=graph, retries=retries, **options)


def general_steps(
    graph: ModelGraph,
    assigned: Sequence[BlockedStep],
    step_kwargs: dict[str, dict[str, Any]],
    compile_kwargs: dict[str, Any],
    start: dict[str, Any],
) -> list[BlockedStep]:
    """What `pm.sample` would choose for the other variables, given its options by step name.

    `start` may hold its arguments `init`, `jitter_max_retries` and `tune`.
    """
    _, selected = assign_step_methods(graph.model, list(assigned))
    steps = []
    for method, values in selected.items():
        options = general_options(graph, compile_kwargs) | step_kwargs.get(method.name, {})
        if method is pm.NUTS:
            steps.append(_nuts(graph, values, options, start))
        else:
            steps.append(method(vars=values, **options))
    return steps
