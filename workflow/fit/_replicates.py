"""New data from the model's own graph: the general route, of which the subjects' are shortcuts."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors

from ...custom_steps.graph import ModelGraph
from ...custom_steps.views import whole_array
from ...distributions.network import BipartiteNormalRV, DyadicNormalRV, UndirectedNormalRV
from ._expressions import required_draws

_RELATIONS = (BipartiteNormalRV, DyadicNormalRV, UndirectedNormalRV)


def why_no_replicates(model: pm.Model, drawn: Iterable[Variable]) -> str | None:
    """Why new values of these variables cannot be drawn from their distributions, if so."""
    drawn = set(drawn)
    for potential in model.potentials:
        # A variable's own parents reach the potential only through that variable.
        if found := drawn.intersection(ancestors([potential], model.basic_RVs)):
            return (
                f"The potential {potential.name!r} changes the distribution of "
                f"{min(rv.name for rv in found)!r}, so new data cannot be drawn from the model. "
                "Write it as an observed variable, or use the fit's own draws."
            )
    return None


def replicates(
    graph: ModelGraph,
    variables: Sequence[Variable],
    posterior: xr.Dataset,
    chosen: Iterable[int],
    rng: np.random.Generator,
) -> Iterator[list[np.ndarray]]:
    """New values of these variables at each of the chosen pooled draws.

    A network's latent relations are part of its data, so they are drawn afresh, with whatever
    follows from them. Every other free variable comes from the fit, and never from its prior.
    """
    model = graph.model
    outputs = list(map(whole_array, variables))
    relations = {rv for rv in model.free_RVs if isinstance(rv.owner.op, _RELATIONS)}
    fresh = {rv for rv in model.free_RVs if relations.intersection(ancestors([rv]))}
    given = [rv for rv in model.basic_RVs if rv not in fresh and rv not in set(variables)]
    used = set(ancestors(outputs, given))
    parts = [part for rv in variables for part in rv.owner.outputs]
    if reason := why_no_replicates(model, [*parts, *(fresh & used)]):
        raise ValueError(reason)

    inputs = {rv: rv.type(rv.name) for rv in given if rv in used and rv in model.free_RVs}
    data = {
        rv: rv.type.filter_variable(model.rvs_to_values[rv].astype(rv.dtype))
        for rv in given
        if rv in used and rv not in inputs
    }
    draws = required_draws(posterior, [rv.name for rv in inputs])
    # A few hundred draws do not repay compiling.
    simulate = pm.pytensorf.compile(
        list(inputs.values()),
        clone_replace(outputs, inputs | data),
        int(rng.integers(2**31)),
        "FAST_COMPILE",
        on_unused_input="ignore",
    )
    return (simulate(*(own[k] for own in draws.values())) for k in chosen)
