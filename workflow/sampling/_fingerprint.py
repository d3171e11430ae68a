"""What a checkpoint must share with the run that resumes it."""

import zlib
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
from pymc.step_methods.compound import BlockedStep

from ...custom_steps.graph import ModelGraph
from ._annotation import describe_step


def what_decides(
    graph: ModelGraph, methods: Sequence[BlockedStep], options: dict[str, Any]
) -> dict[str, Any]:
    """All that decides the draws beside the seed, under the words that a refusal uses."""
    model = graph.model
    start = graph.initial_point
    data = [np.asarray(graph.live_reader(rv)({})).tobytes() for rv in model.observed_RVs]
    # Away from the start, where effects are zero and covariates would not show.
    rng = np.random.default_rng(0)
    nearby = {
        name: np.asarray(x + rng.random(x.shape) / 2) if x.dtype.kind == "f" else x
        for name, x in start.items()
    }
    terms = [f"{graph.term_logp(term, nearby):.9g}" for term in model.basic_RVs + model.potentials]
    return {
        "model or data": (terms, list(map(zlib.crc32, data))),
        "set of steps": [describe_step(method, model) for method in methods],
        "tuning or start": (options["tune"], options.get("initvals")),
        "version": list(map(version, ("pymc-multiway", "pymc", "numpy", "numba"))),
    }
