"""Recognising a covariance Lambda Lambda' + D^2."""

from functools import partial

import numpy as np
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._expressions import degree
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._readers import Point, Reader
from pymc_multiway.custom_steps.kernels.jit import Floats


def factor_parts(graph: ModelGraph, covariance: Variable) -> list[Variable]:
    """[Lambda, D^2] if the expression is Lambda Lambda' + D^2, and otherwise nothing."""
    parts = sorted(graph.parents(covariance), key=lambda rv: -rv.ndim)
    if [rv.ndim for rv in parts] != [2, 1] or degree(covariance, set(parts)) != 2:
        return []
    rng, evaluate = np.random.default_rng(0), graph.of_draws(covariance)
    shape = graph.value_shape(parts[0])
    if len(shape) != 2 or graph.value_shape(parts[1]) != shape[:1]:
        return []
    loadings, variances = rng.standard_normal(shape), rng.random(shape[0])
    actual = evaluate({parts[0].name: loadings, parts[1].name: variances})
    expected = loadings @ loadings.T + np.diag(variances)
    return (
        parts
        if actual.shape == expected.shape and np.allclose(actual, expected, 1e-12, 1e-12)
        else []
    )


def _assemble(loadings: Reader, variances: Reader, point: Point) -> Floats:
    Lambda = loadings(point)
    covariance = np.dot(Lambda, Lambda.T)
    covariance.flat[:: len(covariance) + 1] += variances(point)
    return covariance


def covariance_reader(graph: ModelGraph, covariance: Variable) -> Reader:
    """`graph.reader`, without the cost of interpreting a factor covariance op by op."""
    parts = graph.once(factor_parts, covariance)
    if not parts:
        return graph.reader(covariance)
    return partial(_assemble, graph.reader(parts[0]), graph.reader(parts[1]))
