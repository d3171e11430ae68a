"""What a checkpoint must share with the run that resumes it."""

import inspect
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pymc.step_methods.compound import BlockedStep, CompoundStep

from ...custom_steps.graph import ModelGraph
from ._annotation import describe_step
from ._digest import digest, rounded

# A model's start may come from an iterative fit, whose last digits depend on the machine.
_START_BITS = 24
# These arguments of a step come from the model, which is compared apart.
_NOT_SETTINGS = {"self", "vars", "model", "shared", "initial_point", "_graph"}
# Tuning changes a user's step in place, and the same call must still resume after Ctrl-C.
_FIRST_SETTINGS: WeakKeyDictionary[BlockedStep, str] = WeakKeyDictionary()


def what_decides(
    graph: ModelGraph,
    methods: Sequence[BlockedStep],
    options: dict[str, Any],
    step_options: dict[str, Any],
) -> dict[str, Any]:
    """All that decides the draws beside the seed, under the words that a refusal uses."""
    model = graph.model
    data = [np.asarray(graph.live_reader(rv)({})) for rv in model.observed_RVs]
    start = {name: rounded(x, _START_BITS) for name, x in graph.initial_point.items()}
    compiling = (options.get("backend"), options.get("compile_kwargs") or {})
    libraries = ("pymc-multiway", "pymc", "pytensor", "numpy", "numba")
    return {
        "model or data": (model.logp(sum=False), _terms_near_start(graph), data),
        "set of steps": [(describe_step(method, model), type(method)) for method in methods],
        "setting of a step, such as target_accept": (
            step_options,
            compiling,
            list(map(_settings, methods)),
        ),
        "tuning or start": (options["tune"], options.get("initvals") or None, start),
        "version": list(map(version, libraries)),
    }


def _terms_near_start(graph: ModelGraph) -> list[str]:
    """The density's terms at one point, which tell apart operations that hide their code."""
    # Away from the start, where effects are zero and covariates would not show.
    rng = np.random.default_rng(0)
    nearby = {
        name: np.asarray(x + rng.random(x.shape) / 2) if x.dtype.kind == "f" else x
        for name, x in graph.initial_point.items()
    }
    terms = graph.model.basic_RVs + graph.model.potentials
    return [f"{graph.term_logp(term, nearby):.9g}" for term in terms]


def _settings(method: BlockedStep | CompoundStep) -> str:
    """The hash of a step's state, and of those of its arguments that it keeps under their names."""
    if isinstance(method, CompoundStep):
        return digest([(type(own), _settings(own)) for own in method.methods])
    if method not in _FIRST_SETTINGS:
        names = {
            name
            for base in type(method).__mro__
            for name in inspect.signature(base.__init__).parameters  # type: ignore[misc]
        }
        kept = {name: getattr(method, name, None) for name in names - _NOT_SETTINGS}
        _FIRST_SETTINGS[method] = digest([kept, method.sampling_state])
    return _FIRST_SETTINGS[method]
