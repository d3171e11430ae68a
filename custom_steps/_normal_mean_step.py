"""Conjugate updates of the means of normal rows."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import MvNormalRV

from pymc_multiway.custom_steps._array import Array, arrays
from pymc_multiway.custom_steps._base import CheckedStep, Update
from pymc_multiway.custom_steps._cell_rows import cell_rows
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._gaussian import GaussianBlock
from pymc_multiway.custom_steps._model_graph import ModelGraph, parameters
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps._uses import log_likelihood
from pymc_multiway.custom_steps.kernels import modes
from pymc_multiway.custom_steps.kernels.linalg import gaussian_increment, inverse


def _children(graph: ModelGraph, rv: Variable) -> list[Variable]:
    normals = (child for child in graph.model.basic_RVs if isinstance(child.owner.op, MvNormalRV))
    return [x for x in normals if parameters(x)[0] is rv and parameters(x)[1].ndim == 2]


class NormalMeanStep(CheckedStep):
    """Draws a normal vector that is the common mean of the rows of `pm.MvNormal` variables."""

    name = "normal_mean"

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([rv] for rv in graph.model.free_RVs if rv.ndim == 1 and _children(graph, rv))

    def _bind(self, graph: ModelGraph) -> None:
        rv, *others = self._variables
        if others or rv.ndim != 1 or graph.transform(rv) is not None:
            raise StepDoesNotApply("it takes one unconstrained vector")
        self._block, self._children = GaussianBlock(graph, [rv], 1), {}
        for child in _children(graph, rv):
            covariance = parameters(child)[1]
            self._require_fixed(graph.parents(covariance), f"the covariance of {child.name}")
            if np.shape(graph.reader(covariance)(graph.initial_point))[-1] != self._block.width:
                raise StepDoesNotApply(f"{rv.name} is broadcast along the rows of {child.name}", rv)
            self._children[child] = graph.live_reader(child), graph.reader(covariance)

    def _log_density(self, point: Point, given: Point) -> Density:
        density, mean = self._block.log_prior(point, given), self._block.read(point)[0]
        for child, (value, covariance) in self._children.items():
            deviations = (value(given) - mean).reshape(-1, np.shape(value(given))[-1])
            density[child] = log_likelihood(covariance(given), 0, deviations.T @ deviations)
        return density

    def _update(self, point: Point) -> Update:
        mean, gradient, precision = self._block.expand(point)
        for value, covariance in self._children.values():
            rows, own = (
                value(point).reshape(-1, mean.size),
                inverse(np.array(covariance(point), order="C")),
            )
            gradient += (rows.sum(0) - len(rows) * mean) @ own
            precision = precision + len(rows) * own
        noise = self.rng.standard_normal(mean.size)
        return self._block.write(mean + gaussian_increment(noise, gradient[0], precision)), {}


def _table(graph: ModelGraph, expression: Variable) -> Array | None:
    """The free `ArrayNormal` that this is, if only its last mode has a covariance."""
    array = next((x for x in arrays(graph) if x.rv is expression and not x.is_observed), None)
    return array if array is not None and all(x is None for x in array.covariances[:-1]) else None


class CellMeanStep(CheckedStep):
    """Draws a table of mean vectors given the rows in its cells, if any (Hoff 2011, section 5.1).

    Takes an `ArrayNormal` with independent cells that is indexed to give the mean of an observed
    `pm.MvNormal`. It works from the cells' counts and means.
    """

    name = "cell_mean"

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([rows.table] for rows in cell_rows(graph) if _table(graph, rows.table))

    def _bind(self, graph: ModelGraph) -> None:
        found = [rows for rows in cell_rows(graph) if [rows.table] == self._variables]
        if not found or (array := _table(graph, found[0].table)) is None:
            raise StepDoesNotApply("it takes an ArrayNormal of cell means with independent cells")
        self._rows, self._array, self._name = found[0], array, graph.value_name(array.rv)
        self._require_fixed(graph.parents(self._rows.covariance_expression), "the rows' covariance")

    def _log_density(self, point: Point, given: Point) -> Density:
        rows = log_likelihood(self._rows.covariance(given), *self._rows.scatter(point))
        return self._array.log_density(point) | {self._rows.rv: rows}

    def _update(self, point: Point) -> Update:
        array, summary = self._array, self._rows.summary()
        identity = np.eye(array.shape[-1])
        spread = modes.along(array.covariance(point, len(array.shape) - 1), identity, 0)
        root = modes.lower_root(array.sigma2(point) * spread)
        # In these coordinates the prior is standard and a row's precision is diagonal.
        whitened = modes.whitener(self._rows.covariance(point))
        _, values, turn = np.linalg.svd(whitened @ root)
        basis, prior_mean = root @ turn.T, array.mean(point).reshape(summary.means.shape)
        counts = summary.counts[:, None]
        pull = counts * (summary.means - prior_mean) @ (whitened.T @ whitened @ basis)
        precision = 1 + counts * values**2
        drawn = pull / precision + self.rng.standard_normal(pull.shape) / np.sqrt(precision)
        return {self._name: (prior_mean + drawn @ basis.T).reshape(array.shape)}, {}
