"""Refusing at once a run that cannot fit in memory."""

from typing import Any

import pymc as pm

from ...custom_steps.graph import ModelGraph
from ...machine import require_room
from .._compat import default_chains


def require_room_for_data(model: pm.Model) -> None:
    """Refuse data too large for memory, before anything of their size is computed."""
    cells = 0
    for rv in model.observed_RVs:
        if rv.dtype == "float64":
            data = getattr(model.rvs_to_values[rv], "data", None)
            cells += getattr(data, "size", 0)
    require_room(f"A fit to {cells:,} values", 150 * cells, "Use a part of the data.")


def bytes_of_a_draw(graph: ModelGraph, wanted: list[str] | None) -> dict[str, int]:
    """The memory that one draw of each stored variable takes. None stands for all."""
    return {
        x.name: 8 * graph.reader(x)(graph.initial_point).size if x.ndim else 8
        for x in graph.model.unobserved_RVs
        if wanted is None or x.name in wanted
    }


def require_room_for_draws(
    graph: ModelGraph, draws: int, options: dict[str, Any], is_open_ended: bool = False
) -> None:
    """Refuse a run whose stored draws would not fit in memory. `options` go to pm.sample."""
    sizes = bytes_of_a_draw(graph, options.get("var_names"))
    chains = options.get("chains") or default_chains(options)
    largest = max(sizes, key=sizes.__getitem__, default=None)
    # PyMC copies the draws when it hands them to ArviZ, and a later round joins them to the old.
    copies = 3.5 if is_open_ended else 2
    require_room(
        f"{chains} chains of {draws:,} draws",
        copies * chains * draws * sum(sizes.values()),
        f"The largest variable is {largest}. Keep fewer "
        "draws and raise `thin`, or store less with `var_names`.",
    )
