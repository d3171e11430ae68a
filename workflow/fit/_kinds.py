"""Which variables of a fit belong in a summary, and which mean nothing by themselves."""

import numpy as np
import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.covariance import covariance_expressions
from ...custom_steps.graph import ModelGraph, sole_scalar, strip_alias
from ._outcome import Kind
from ._subjects import outcome_classes, outcomes_in

KIND_ATTRIBUTE = "multiway_kind"


def classify(graph: ModelGraph) -> dict[str, Kind]:
    """The kind of every free variable and deterministic, from the model's structure."""
    model = graph.model
    kinds = {
        variable: _guess_kind(variable.name, model.named_vars_to_dims.get(variable.name, ()))
        for variable in model.free_RVs + model.deterministics
    }
    kinds |= _kinds_of_deterministics(graph)
    for variable in unidentified(graph):
        if kinds[variable] is not Kind.LATENT:
            kinds[variable] = Kind.UNIDENTIFIED
    for subject in outcome_classes():
        kinds |= subject.kinds(graph, kinds)
    return {variable.name: kind for variable, kind in kinds.items()}


def parameter_names(posterior: xr.Dataset) -> list[str]:
    """The variables to summarise. Plain pm.sample marks none, so names and dimensions decide."""
    return [
        str(name)
        for name, draws in posterior.data_vars.items()
        if (draws.attrs.get(KIND_ATTRIBUTE) or _guess_kind(str(name), draws.dims)) == Kind.PARAMETER
    ]


def unidentified(graph: ModelGraph) -> set[Variable]:
    """What differs between twins, what governs only that, and what is computed from the latter."""
    model = graph.model
    rng = np.random.default_rng(0)
    twins = [pair for subject in outcome_classes() for pair in subject.twins(graph, rng)]

    def differs(variable: Variable) -> bool:
        read = graph.reader(variable)
        return any(not np.allclose(read(a), read(b), rtol=1e-8, atol=0) for a, b in twins)

    moving = {rv for rv in model.free_RVs if differs(rv)}
    found = set(moving)
    for rv in reversed(model.free_RVs):
        children = set(graph.terms_of([rv])) - {rv}
        if children and children <= found:
            found.add(rv)
    governing = found - moving
    for variable in model.deterministics:
        parents = graph.parents(variable)
        if parents & governing or (parents & moving and differs(variable)):
            found.add(variable)
    return found


def _guess_kind(name: str, dims: tuple) -> Kind:
    guesses = {subject.guess_kind(name, dims) for subject in outcome_classes()}
    by_precedence = [Kind.LATENT, Kind.UNIDENTIFIED, Kind.EFFECT]
    return next((kind for kind in by_precedence if kind in guesses), Kind.PARAMETER)


def _kinds_of_deterministics(graph: ModelGraph) -> dict[Variable, Kind]:
    """Covariances that only repeat one scalar, and arrays in the shape of the data."""
    model = graph.model
    outcomes = [outcome for outcome in outcomes_in(graph) if outcome.has_mean_by_cell]
    covariances = covariance_expressions(graph)
    kinds = {}
    for variable in model.deterministics:
        is_covariance = variable.ndim and strip_alias(variable) in covariances
        if is_covariance and sole_scalar(graph, variable) is not None:
            kinds[variable] = Kind.EFFECT
        dims = model.named_vars_to_dims.get(variable.name, ())
        if len(dims) == 2 and dims[1] == f"{dims[0]}_":
            continue
        for outcome in outcomes:
            if graph.reader(variable)(graph.initial_point).shape == outcome.view.shape:
                is_latent = outcome.unobserved in graph.parents(variable)
                kinds[variable] = Kind.LATENT if is_latent else Kind.EFFECT
    return kinds
