"""Refusing at once a job that cannot fit in memory."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from pymc_multiway.custom_steps._model_graph import ModelGraph


def memory_limit() -> int:
    """In bytes: the machine's, or that of the container that this runs in."""
    limit = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit


def require_room(job: str, size: float, cure: str) -> None:
    if size > (limit := memory_limit()):
        raise ValueError(
            f"{job} would take about {size / 1e9:,.1f} GB of memory, and this machine has "
            f"{limit / 1e9:,.1f} GB. {cure}"
        )


def require_room_for_draws(graph: ModelGraph, draws: int, options: dict[str, Any]) -> None:
    wanted = options.get("var_names")
    sizes = {
        x.name: 8 * graph.reader(x)(graph.initial_point).size if x.ndim else 8
        for x in graph.model.unobserved_RVs
        if wanted is None or x.name in wanted
    }
    chains = options.get("chains") or max(2, options.get("cores") or min(4, os.cpu_count() or 1))
    # PyMC copies the draws when it hands them to ArviZ.
    require_room(
        f"{chains} chains of {draws:,} draws",
        2 * chains * draws * sum(sizes.values()),
        f"The largest variable is {max(sizes, key=sizes.__getitem__, default=None)}. Keep fewer "
        "draws and raise `thin`, or store less with `var_names`.",
    )
