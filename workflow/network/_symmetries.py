"""Changes of a network's factors that leave its mean as it is."""

import numpy as np

from ...custom_steps.graph import ModelGraph
from ...custom_steps.views import PairNetwork, directed_networks, networks
from ..fit import Twins


def rescaled_pair_factors(graph: ModelGraph, rng: np.random.Generator) -> Twins:
    """U V' of a bipartite network, and U Lambda U' of an undirected one."""
    start = graph.initial_point
    for mean in (x.mean for x in networks(graph) if isinstance(x, PairNetwork) and x.mean.product):
        point = start | {rv.name: rng.standard_normal(start[rv.name].shape) for rv in mean.product}
        U, other = (rv.name for rv in mean.product)
        divisor = 4 if mean.is_symmetric else 2
        yield point, point | {U: 2 * point[U], other: point[other] / divisor}


def mixed_directed_factors(graph: ModelGraph, rng: np.random.Generator) -> Twins:
    """U V' = (U G) (V G^-T)'."""
    start = graph.initial_point
    for network in directed_networks(graph):
        factors = network.mean.factors
        U, V = rng.standard_normal((2, factors.rows, factors.width // 2))
        mixing = rng.standard_normal((factors.width // 2,) * 2)
        mixed = np.hstack([U @ mixing, V @ np.linalg.inv(mixing).T])
        yield start | factors.write(np.hstack([U, V])), start | factors.write(mixed)
