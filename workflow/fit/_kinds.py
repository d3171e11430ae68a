"""Which variables of a fit belong in a summary, and which mean nothing by themselves."""

import math
from enum import StrEnum

import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.classes import SMALL_SLAB
from ...custom_steps.covariance import covariance_expressions
from ...custom_steps.graph import ModelGraph, joint_rows, sole_scalar, strip_alias
from ...custom_steps.table import normal_effects, tables
from ...custom_steps.views import (
    CellRows,
    LatentClasses,
    arrays,
    latent_classes,
    networks,
    ordered_relations,
)
from ...models.inputs import dims
from ._symmetries import unidentified

KIND_ATTRIBUTE = "multiway_kind"
# Beyond this many entries, a table's effects would more than double a large trace.
_MOST_EFFECTS = 20_000
_BY_CLASS = {"V", "weights", "slab", "tau", "active", "probabilities", "class_size"}


class Kind(StrEnum):
    PARAMETER = "parameter"
    EFFECT = "effect"  # identified, but one for each node or cell, or a repeat of another
    UNIDENTIFIED = "unidentified"  # it can change while the likelihood does not
    LATENT = "latent"  # as large as the data


def classify(graph: ModelGraph) -> dict[str, Kind]:
    """The kind of every free variable and deterministic, from the model's structure."""
    model = graph.model
    kinds = {
        variable: _kind_by_name(variable.name, model.named_vars_to_dims.get(variable.name, ()))
        for variable in model.free_RVs + model.deterministics
    }
    kinds |= _kinds_of_deterministics(graph)
    kinds |= {array.missing: Kind.EFFECT for array in arrays(graph) if array.missing is not None}
    for variable in unidentified(graph):
        kinds[variable] = Kind.LATENT if kinds[variable] is Kind.LATENT else Kind.UNIDENTIFIED
    for joint in joint_rows(graph):
        if any(kinds.get(rv) is Kind.UNIDENTIFIED for rv in joint.columns):
            kinds |= dict.fromkeys(joint.parents, Kind.UNIDENTIFIED)
    for view in latent_classes(graph):
        kinds |= _kinds_of_classes(graph, view)
    for rows in tables(graph):
        kinds |= _kinds_of_effects(graph, rows)
    for network in networks(graph):
        kinds |= dict.fromkeys(network.mean.node_effects, Kind.EFFECT)
        if network.is_latent:
            kinds[network.rv] = Kind.LATENT
    return {variable.name: kind for variable, kind in kinds.items()}


def _kinds_of_deterministics(graph: ModelGraph) -> dict[Variable, Kind]:
    """Of covariances that only repeat one scalar, and of arrays in the shape of the data."""
    # Each outcome's shape, and the variable that holds its unobserved values.
    outcomes = [(network.mean.shape, network.rv) for network in networks(graph)]
    outcomes += [(array.shape, array.missing) for array in arrays(graph) if array.is_observed]
    outcomes += [(relations.shape, None) for relations in ordered_relations(graph)]
    model = graph.model
    covariances = covariance_expressions(graph)
    kinds = {}
    for variable in model.deterministics:
        is_covariance = variable.ndim and strip_alias(variable) in covariances
        if is_covariance and sole_scalar(graph, variable) is not None:
            kinds[variable] = Kind.EFFECT
        own_dims = model.named_vars_to_dims.get(variable.name, ())
        is_matrix = len(own_dims) == 2 and own_dims[1] == f"{own_dims[0]}_"
        for shape, hidden in outcomes:
            if not is_matrix and graph.reader(variable)(graph.initial_point).shape == shape:
                is_latent = hidden in graph.parents(variable)
                kinds[variable] = Kind.LATENT if is_latent else Kind.EFFECT
    return kinds


def _kinds_of_effects(graph: ModelGraph, rows: CellRows) -> dict[Variable, Kind]:
    """The data see only the sum of a table's effects, and only the product of their scales."""
    effects = rows.mean.effects
    kinds = {}
    if len(effects) > 1:
        for effect in normal_effects(graph, rows):
            for scale in [*effect.covariances, effect.precision]:
                if scale in graph.model.free_RVs:
                    kinds[scale] = Kind.UNIDENTIFIED
        is_large = sum(math.prod(graph.value_shape(rv)) for rv in effects) > _MOST_EFFECTS
        kinds |= dict.fromkeys(
            effects, Kind.LATENT if is_large and rows.name else Kind.UNIDENTIFIED
        )
    return kinds


def _kinds_of_classes(graph: ModelGraph, view: LatentClasses) -> dict[Variable, Kind]:
    """Classes can change their labels. A large table's probabilities are stored sparsely."""
    model = graph.model
    kinds = {}
    is_large = view.classes * view.categories.size > SMALL_SLAB
    for x in model.free_RVs + model.deterministics:
        is_by_class = {dims.CLASS, dims.STICK}.intersection(
            model.named_vars_to_dims.get(x.name, ())
        )
        if is_by_class or strip_alias(x) in (view.V, view.tau, view.weights):
            kinds[x] = Kind.UNIDENTIFIED
        if strip_alias(x) in (view.slab, view.active, view.probabilities, view.z):
            kinds[x] = Kind.LATENT if is_large or x is view.z else Kind.UNIDENTIFIED
    return kinds


def parameter_names(posterior: xr.Dataset) -> list[str]:
    """The variables to summarise. Plain pm.sample marks none, so names and dimensions decide."""
    return [
        str(name)
        for name, draws in posterior.data_vars.items()
        if draws.attrs.get(KIND_ATTRIBUTE, _kind_by_name(str(name), draws.dims)) == Kind.PARAMETER
    ]


def _kind_by_name(name: str, own_dims: tuple) -> Kind:
    if {dims.CLASS, dims.STICK}.intersection(own_dims) and name in _BY_CLASS:
        return Kind.UNIDENTIFIED
    if name == "z" and dims.ROW in own_dims:
        return Kind.LATENT
    if {dims.FACTOR, *(f"{dim}_{dims.FACTOR}" for dim in own_dims)}.intersection(own_dims):
        return Kind.UNIDENTIFIED
    is_by_node = dims.NODE in own_dims[-2:] or set(dims.DYAD) <= set(own_dims)
    is_covariance = any(name in (f"Sigma_{dim}", f"Correlation_{dim}") for dim in own_dims)
    is_by_side = name in ("a", "b") and own_dims[-1] in dims.DYAD if own_dims else False
    is_effect = (is_by_node and not is_covariance) or is_by_side or name in ("Y", "Y_unobserved")
    return Kind.EFFECT if is_effect else Kind.PARAMETER
