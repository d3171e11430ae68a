"""An observed `SymmetricOrderedProbit` as the steps see it."""

from functools import partial
from typing import NamedTuple

import numpy as np
from pytensor.graph.basic import Variable

from ...distributions.low_rank import SymmetricOrderedProbitRV
from ..graph import (
    Density,
    LiveData,
    ModelGraph,
    Point,
    strip_alias,
    strip_broadcast,
)
from ..kernels import Floats, Integers
from ..kernels.low_rank import ordered_probit as kernels
from ._array_mean import ArrayMean


class Levels(NamedTuple):
    codes: Integers  # (time, pair), -1 where missing
    order: Integers  # the observed cells, flattened and sorted by level
    counts: Integers


def by_pair(array: Floats) -> Floats:
    """The cells with i < j of an n x n x T array, as (time, pair)."""
    later, earlier = np.tril_indices(len(array), -1)
    return np.ascontiguousarray(array[earlier, later].T)


def _levels(name: str, count: int, data: Floats) -> Levels:
    values = by_pair(data)
    if (np.isnan(values) & ~np.isnan(by_pair(data.swapaxes(0, 1)))).any():
        raise ValueError(f"{name} has values below the diagonal only; it reads those above it.")
    if not np.isin(values[~np.isnan(values)], range(count)).all():
        raise ValueError(f"{name} must hold NaN or the levels 0 to {count - 1}.")
    codes = np.nan_to_num(values, nan=-1).astype(np.int64)
    missing = (codes < 0).sum()
    order = np.argsort(codes, axis=None, kind="stable")[missing:]
    return Levels(codes, order, np.bincount(codes[codes >= 0], minlength=count))


class OrderedRelations:
    """Ordinal ties among n nodes at T times, with their mean and their cutpoints."""

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        mean, cutpoints = rv.owner.op.dist_params(rv.owner)
        self.rv = rv
        self.name = rv.name
        self.cutpoints_expression = strip_alias(cutpoints)
        self.shape = np.shape(graph.live_reader(rv)({}))
        self.mean = ArrayMean(graph, strip_broadcast(mean), self.shape)
        self.spread_parents = graph.parents(cutpoints)
        self._cutpoints = graph.reader(self.cutpoints_expression)
        count = np.size(self._cutpoints(graph.initial_point)) + 1
        self.levels = LiveData(graph, rv, partial(_levels, rv.name, count))

        cp = self.mean.cp
        self.is_symmetric = cp is None or cp.factors[0] is cp.factors[1] is not cp.factors[2]
        covariates = [
            by_pair(x).ravel() for x in self.mean.covariates(self.mean.coefficients.variables)
        ]
        self.design = np.reshape(covariates, (len(covariates), self.levels().codes.size))

    def edges(self, point: Point) -> Floats:
        """The cutpoints, between minus and plus infinity."""
        return np.concatenate([[-np.inf], self._cutpoints(point), [np.inf]])

    def means(self, point: Point) -> Floats:
        """The means of the latent values, as (time, pair)."""
        mean = self.mean
        if mean.offset is not None or not self.is_symmetric:
            return by_pair(mean(point))
        means = (mean.coefficients.read(point)[0] @ self.design).reshape(self.shape[2], -1)
        if mean.cp is not None:
            U, _, V = mean.cp.read(point)
            means += V @ kernels.pair_products(np.ascontiguousarray(U))
        return means

    def sorted_means(self, point: Point) -> Floats:
        """The means of the observed cells, sorted by their level."""
        return self.means(point).ravel()[self.levels().order]

    def log_likelihood(self, sorted_means: Floats, edges: Floats) -> float:
        return kernels.log_likelihood(sorted_means, self.levels().counts, edges, 0, edges.size - 2)

    def log_density(self, point: Point) -> Density:
        return {self.rv: self.log_likelihood(self.sorted_means(point), self.edges(point))}


def ordered_relations(graph: ModelGraph) -> list[OrderedRelations]:
    """Every observed n x n x T `SymmetricOrderedProbit` of the model."""
    return [
        graph.once(OrderedRelations, rv)
        for rv in graph.model.observed_RVs
        if isinstance(rv.owner.op, SymmetricOrderedProbitRV) and rv.ndim == 3
    ]
