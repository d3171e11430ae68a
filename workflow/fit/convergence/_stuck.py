"""Variables that never move, for which R-hat and the ESS would show nothing wrong."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ....custom_steps.graph import ModelGraph
from .._draws import by_chain
from .._kinds import left_out

# An attribute of each variable of the posterior.
FREE_NUMBERS_ATTRIBUTE = "multiway_free_numbers"
_CURE = (
    "Check its prior and the model's logp at the initial point, and give it another start with "
    "initvals={{{name!r}: ...}}."
)


def free_numbers(graph: ModelGraph) -> dict[str, int]:
    """How many continuous numbers are sampled for each variable.

    A deterministic or a discrete variable has none, and so may rightly be constant.
    """
    model = graph.model
    counts = {x.name: 0 for x in model.free_RVs + model.deterministics}
    for rv in model.free_RVs:
        value = graph.initial_point[graph.value_name(rv)]
        if value.dtype.kind == "f":
            counts[rv.name] = min(value.size, np.size(graph.reader(rv)(graph.initial_point)))
    return counts


def stuck_variables(posterior: xr.Dataset) -> Iterator[str]:
    """A problem for each continuous variable that stands still in some chain, wholly or in part."""
    hidden = left_out(posterior)
    for name, draws in posterior.data_vars.items():
        needed = draws.attrs.get(FREE_NUMBERS_ATTRIBUTE, int(draws.dtype.kind == "f"))
        if name in hidden:
            # A latent array may hold constants, such as the data.
            needed = min(needed, 1)
        if not needed or not draws.size:
            continue
        values = by_chain(draws).values
        # The ends settle nearly every case, and spare a pass over a large trace.
        moving = np.array([_moving_entries(chain[[0, -1]]) for chain in values])
        for k in np.flatnonzero(moving < needed):
            moving[k] = _moving_entries(values[k])
        if not (is_stuck := moving < needed).any():
            continue
        part = f"Some entries of {name}" if moving[is_stuck].any() else str(name)
        chains = ", ".join(map(str, posterior["chain"].values[is_stuck]))
        where = "" if is_stuck.all() else f" in chain {chains}"
        yield f"{part} never moved{where}. {_CURE.format(name=name)}"


def _moving_entries(chain: np.ndarray) -> int:
    return int((chain != chain[0]).any(0).sum())
