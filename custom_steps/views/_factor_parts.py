"""Recognising a covariance Lambda Lambda' + D^2, or that of an AR(1)."""

from functools import partial

import numpy as np
from pytensor.graph.basic import Variable, equal_computations

from ...distributions.array import ar1_correlation
from ..graph import ModelGraph, Point, Reader, degree, same, sole_scalar, strip_alias
from ..kernels import Floats, Integers


def factor_parts(graph: ModelGraph, covariance: Variable) -> list[Variable]:
    """[Lambda, D^2] if the expression is Lambda Lambda' + D^2, and otherwise nothing."""
    parts = sorted(graph.parents(covariance), key=lambda rv: -rv.ndim)
    if [rv.ndim for rv in parts] != [2, 1] or degree(covariance, set(parts)) != 2:
        return []
    rng = np.random.default_rng(0)
    evaluate = graph.of_draws(covariance)
    shape = graph.value_shape(parts[0])
    if len(shape) != 2 or graph.value_shape(parts[1]) != shape[:1]:
        return []
    loadings = rng.standard_normal(shape)
    variances = rng.random(shape[0])
    actual = evaluate({parts[0].name: loadings, parts[1].name: variances})
    expected = loadings @ loadings.T + np.diag(variances)
    return parts if actual.shape == expected.shape and same(actual, expected) else []


def _assemble(loadings: Reader, variances: Reader, point: Point) -> Floats:
    Lambda = loadings(point)
    covariance = np.dot(Lambda, Lambda.T)
    covariance.flat[:: len(covariance) + 1] += variances(point)
    return covariance


def _powers(phi: Reader, lags: Integers, point: Point) -> Floats:
    return (float(phi(point)) ** lags[0])[lags]


def covariance_reader(graph: ModelGraph, covariance: Variable) -> Reader:
    """`graph.reader`, without the cost of interpreting a factor or AR(1) covariance op by op."""
    if parts := graph.once(factor_parts, covariance):
        return partial(_assemble, graph.reader(parts[0]), graph.reader(parts[1]))
    phi = sole_scalar(graph, covariance)
    size = covariance.type.shape[0] if covariance.ndim == 2 else None
    if phi is None or size is None:
        return graph.reader(covariance)
    if not equal_computations([strip_alias(covariance)], [ar1_correlation(phi, size)]):
        return graph.reader(covariance)
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return partial(_powers, graph.reader(phi), lags)
