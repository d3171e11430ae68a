"""Refusing at once a run that cannot fit in memory."""

from typing import Any

import pymc as pm

from ...custom_steps.graph import ModelGraph
from ...datasets import require_room
from .._compat import default_chains


def require_room_for_data(model: pm.Model) -> None:
    """Before anything of the data's size is computed."""
    cells = sum(
        getattr(getattr(model.rvs_to_values[rv], "data", None), "size", 0)
        for rv in model.observed_RVs
        if rv.dtype == "float64"
    )
    require_room(f"A fit to {cells:,} values", 150 * cells, "Use a part of the data.")


def require_room_for_draws(graph: ModelGraph, draws: int, options: dict[str, Any]) -> None:
    wanted = options.get("var_names")
    sizes = {
        x.name: 8 * graph.reader(x)(graph.initial_point).size if x.ndim else 8
        for x in graph.model.unobserved_RVs
        if wanted is None or x.name in wanted
    }
    chains = options.get("chains") or default_chains(options)
    # PyMC copies the draws when it hands them to ArviZ.
    require_room(
        f"{chains} chains of {draws:,} draws",
        2 * chains * draws * sum(sizes.values()),
        f"The largest variable is {max(sizes, key=sizes.__getitem__, default=None)}. Keep fewer "
        "draws and raise `thin`, or store less with `var_names`.",
    )
