"""Changes that leave a likelihood as it is, and the variables that they leave unidentified."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from pytensor.graph.basic import Variable

from ...custom_steps.array import scalable_priors
from ...custom_steps.covariance import covariance_expressions
from ...custom_steps.graph import ModelGraph, Point
from ...custom_steps.low_rank import array_outcomes
from ...custom_steps.views import PairNetwork, arrays, directed_networks, factor_parts, networks

# Pairs of points with the same likelihood.
_Twins = Iterator[tuple[Point, Point]]


def unidentified(graph: ModelGraph) -> set[Variable]:
    """What differs between twins, what governs only that, and what is computed from the latter."""
    model = graph.model
    rng = np.random.default_rng(0)
    twins = [
        *_rescaled_pair_factors(graph, rng),
        *_mixed_directed_factors(graph, rng),
        *_rotated_loadings(graph, rng),
        *_rearranged_components(graph, rng),
        *_traded_mode_scales(graph),
    ]

    def differs(variable: Variable) -> bool:
        read = graph.reader(variable)
        return any(not np.allclose(read(a), read(b), rtol=1e-8, atol=0) for a, b in twins)

    moving = {rv for rv in model.free_RVs if differs(rv)}
    found = set(moving)
    for rv in reversed(model.free_RVs):
        children = set(graph.terms_of([rv])) - {rv}
        if children and children <= found:
            found.add(rv)
    return found | {
        variable
        for variable in model.deterministics
        if graph.parents(variable) & (found - moving)
        or (graph.parents(variable) & moving and differs(variable))
    }


def _rescaled_pair_factors(graph: ModelGraph, rng: np.random.Generator) -> _Twins:
    """U V' of a bipartite network, and U Lambda U' of an undirected one."""
    start = graph.initial_point
    for mean in (x.mean for x in networks(graph) if isinstance(x, PairNetwork) and x.mean.product):
        point = start | {rv.name: rng.standard_normal(start[rv.name].shape) for rv in mean.product}
        U, other = (rv.name for rv in mean.product)
        divisor = 4 if mean.is_symmetric else 2
        yield point, point | {U: 2 * point[U], other: point[other] / divisor}


def _mixed_directed_factors(graph: ModelGraph, rng: np.random.Generator) -> _Twins:
    """U V' = (U G) (V G^-T)'."""
    start = graph.initial_point
    for network in directed_networks(graph):
        factors = network.mean.factors
        U, V = rng.standard_normal((2, factors.rows, factors.width // 2))
        mixing = rng.standard_normal((factors.width // 2,) * 2)
        mixed = np.hstack([U @ mixing, V @ np.linalg.inv(mixing).T])
        yield start | factors.write(np.hstack([U, V])), start | factors.write(mixed)


def _rotated_loadings(graph: ModelGraph, rng: np.random.Generator) -> _Twins:
    """Lambda Lambda' of a factor-analytic covariance."""
    start = graph.initial_point
    for covariance in covariance_expressions(graph):
        for loadings in graph.once(factor_parts, covariance)[:1]:
            if graph.transform(loadings) is None:
                values = rng.standard_normal(graph.value_shape(loadings))
                turn = np.linalg.qr(rng.standard_normal((values.shape[1],) * 2))[0]
                turn *= -1 if len(turn) == 1 and turn[0, 0] > 0 else 1
                name = graph.value_name(loadings)
                yield start | {name: values}, start | {name: values @ turn}


def _rearranged_components(graph: ModelGraph, rng: np.random.Generator) -> _Twins:
    """A CP product's components can change places. A lone one can still change its scale."""
    start = graph.initial_point
    for outcome in array_outcomes(graph):
        if (cp := outcome.mean.cp) is not None:
            names = [graph.value_name(rv) for rv in cp.variables]
            point = start | {name: rng.standard_normal(start[name].shape) for name in names}
            yield point, point | {name: np.roll(point[name], 1, axis=-1) for name in names}
            plain = [rv for rv in cp.variables if graph.transform(rv) is None]
            for one, other in pairwise(plain):
                scales = {
                    rv: 2.0 ** (sign / cp.factors.count(rv)) for rv, sign in [(one, 1), (other, -1)]
                }
                yield point, point | {rv.name: x * point[rv.name] for rv, x in scales.items()}


def _traded_mode_scales(graph: ModelGraph) -> _Twins:
    """A Kronecker product shows only the product of its factors' scales."""
    start = graph.initial_point
    for array in arrays(graph):
        for first, second in pairwise(scalable_priors(graph, array)):
            yield start, start | first.rescaled(start, 1.0) | second.rescaled(start, -1.0)
