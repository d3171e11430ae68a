"""Which variables of a fit belong in a summary, and which mean nothing by themselves."""

import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.covariance import covariance_expressions
from ...custom_steps.graph import ModelGraph, sole_scalar, strip_alias
from ._draws import local_name
from ._outcome import KIND_ATTRIBUTE, Kind
from ._subjects import outcome_classes, outcomes_in
from ._unidentified import unidentified

_REASONS = {
    Kind.UNIDENTIFIED: "not identified",
    Kind.EFFECT: "one for each node or cell, or a repeat of another variable",
    Kind.LATENT: "latent, and as large as the data",
}
_GUESSED = ", to judge by its name and dimensions"


def classify(graph: ModelGraph) -> dict[str, Kind]:
    """The kind of every free variable and deterministic, from the model's structure."""
    model = graph.model
    kinds = dict.fromkeys(model.free_RVs + model.deterministics, Kind.PARAMETER)
    kinds |= _kinds_of_deterministics(graph)
    for variable in unidentified(graph):
        if kinds[variable] is not Kind.LATENT:
            kinds[variable] = Kind.UNIDENTIFIED
    for subject in outcome_classes():
        kinds |= subject.kinds(graph, kinds)
    return {variable.name: kind for variable, kind in kinds.items()}


def parameter_names(posterior: xr.Dataset) -> list[str]:
    """The variables to summarise."""
    hidden = left_out(posterior)
    return [str(name) for name in posterior.data_vars if name not in hidden]


def left_out(posterior: xr.Dataset) -> dict[str, str]:
    """The variables that the summary and the verdict leave out, each with the reason.

    Plain pm.sample marks no kinds, so in its fits the builders' names and dimensions decide.
    """
    variables = {str(name): draws for name, draws in posterior.data_vars.items()}
    kinds = {name: draws.attrs.get(KIND_ATTRIBUTE) for name, draws in variables.items()}
    remark = ""
    if not any(kinds.values()):
        kinds = {name: _guess_kind(local_name(name), x.dims) for name, x in variables.items()}
        remark = _GUESSED
    return {name: _REASONS[kind] + remark for name, kind in kinds.items() if kind in _REASONS}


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
