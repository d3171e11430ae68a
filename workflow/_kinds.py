"""Which variables of a fit belong in a summary, and which mean nothing by themselves."""

from enum import StrEnum

import numpy as np
import xarray as xr
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network import Network, networks
from pymc_multiway.models.inputs import dims

KIND_ATTRIBUTE = "multiway_kind"


class Kind(StrEnum):
    PARAMETER = "parameter"
    EFFECT = "effect"  # identified, but there is one for each node or cell
    UNIDENTIFIED = "unidentified"  # factors rotate freely, and so does their covariance
    LATENT = "latent"  # as large as the data


def classify(graph: ModelGraph) -> dict[str, Kind]:
    """The kind of every free variable and deterministic, from the model's structure."""
    model = graph.model
    kinds = dict.fromkeys(model.free_RVs + model.deterministics, Kind.PARAMETER)
    for network in networks(graph):
        kinds |= dict.fromkeys(network.mean.effects.variables, Kind.EFFECT)
        kinds |= dict.fromkeys(_rotating(graph, network), Kind.UNIDENTIFIED)
        for variable in model.deterministics:
            if graph.reader(variable)(graph.initial_point).size >= network.nodes**2:
                is_latent = network.rv in graph.parents(variable)
                kinds[variable] = Kind.LATENT if is_latent else Kind.EFFECT
        if network.is_latent:
            kinds[network.rv] = Kind.LATENT
    for variable, kind in kinds.items():
        if kind is Kind.PARAMETER:
            own_dims = model.named_vars_to_dims.get(variable.name, ())
            if dims.FACTOR in own_dims:
                kinds[variable] = Kind.UNIDENTIFIED
            elif _is_by_node(own_dims):
                kinds[variable] = Kind.EFFECT
    return {variable.name: kind for variable, kind in kinds.items()}


def parameter_names(posterior: xr.Dataset) -> list[str]:
    """The variables to summarise. Plain pm.sample marks none, so their dimensions decide."""

    def is_parameter(draws: xr.DataArray) -> bool:
        if KIND_ATTRIBUTE in draws.attrs:
            return draws.attrs[KIND_ATTRIBUTE] == Kind.PARAMETER
        return not _is_by_node(draws.dims) and dims.FACTOR not in draws.dims

    return [str(name) for name, draws in posterior.data_vars.items() if is_parameter(draws)]


def _is_by_node(own_dims: tuple) -> bool:
    return bool({dims.NODE, *dims.DYAD}.intersection(own_dims))


def _rotating(graph: ModelGraph, network: Network) -> list[Variable]:
    """The factors, what governs them alone, and deterministics that change as they rotate."""
    model, factors = graph.model, network.mean.factors
    found = set(factors.variables)
    for rv in reversed(model.free_RVs):
        children = set(graph.terms_of([rv])) - {rv}
        if children and children <= found:
            found.add(rv)
    hyperparameters = found.difference(factors.variables)

    rng = np.random.default_rng(0)
    U, V = rng.standard_normal((2, factors.rows, factors.width // 2))
    mixing = rng.standard_normal((factors.width // 2,) * 2)
    twins = [
        graph.initial_point | factors.write(np.hstack(pair))
        for pair in [(U, V), (U @ mixing, V @ np.linalg.inv(mixing).T)]
    ]
    for deterministic in model.deterministics:
        parents = graph.parents(deterministic)
        if parents & hyperparameters or (
            parents & found and not np.allclose(*map(graph.reader(deterministic), twins))
        ):
            found.add(deterministic)
    return [*found]
