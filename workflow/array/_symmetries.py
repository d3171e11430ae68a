"""Changes of an array's covariances that leave their Kronecker product as it is."""

from itertools import pairwise

import numpy as np

from ...custom_steps.array import scalable_priors
from ...custom_steps.covariance import covariance_expressions
from ...custom_steps.graph import ModelGraph
from ...custom_steps.views import arrays, factor_parts
from ..fit import Twins


def rotated_loadings(graph: ModelGraph, rng: np.random.Generator) -> Twins:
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


def traded_mode_scales(graph: ModelGraph) -> Twins:
    """A Kronecker product shows only the product of its factors' scales."""
    start = graph.initial_point
    for array in arrays(graph):
        for first, second in pairwise(scalable_priors(graph, array)):
            yield start, start | first.rescaled(start, 1.0) | second.rescaled(start, -1.0)
