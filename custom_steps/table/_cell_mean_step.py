"""The conjugate update of a table of mean vectors."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable

from ..core import CheckedStep, Update
from ..covariance import log_likelihood
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels import modes
from ..views import Array, arrays, cell_rows


def _table(graph: ModelGraph, expression: Variable) -> Array | None:
    """The free `ArrayNormal` that this is, if only its last mode has a covariance."""
    array = next((x for x in arrays(graph) if x.rv is expression and not x.is_observed), None)
    return array if array is not None and all(x is None for x in array.covariances[:-1]) else None


class CellMeanStep(CheckedStep):
    """Draws a table of mean vectors given the rows in its cells, if any (Hoff 2011, section 5.1).

    It works from the cells' counts and means.

    Parameters
    ----------
    vars
        One free `ArrayNormal` with independent cells, which is indexed to give the mean of an
        observed `pm.MvNormal`.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "cell_mean"

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return (
            [rows.table]
            for rows in cell_rows(graph, with_offsets=True)
            if _table(graph, rows.table)
        )

    def bind(self, graph: ModelGraph) -> None:
        found = [
            rows for rows in cell_rows(graph, with_offsets=True) if [rows.table] == self.variables
        ]
        array = _table(graph, found[0].table) if found else None
        if array is None:
            raise StepDoesNotApply("it takes an ArrayNormal of cell means with independent cells")
        self._rows = found[0]
        self._array = array
        self._name = graph.value_name(array.rv)
        self.require_fixed(graph.parents(self._rows.covariance_expression), "the rows' covariance")
        self.require_fixed(self._rows.offset_parents, "another part of the rows' means")

    def log_density(self, point: Point, given: Point) -> Density:
        rows = log_likelihood(self._rows.covariance(given), *self._rows.scatter(point))
        return self._array.log_density(point) | {self._rows.rv: rows}

    def update(self, point: Point) -> Update:
        array = self._array
        summary = self._rows.summary_at(point)
        identity = np.eye(array.shape[-1])
        spread = modes.along(array.covariance(point, len(array.shape) - 1), identity, 0)
        root = modes.lower_root(array.sigma2(point) * spread)
        # In these coordinates the prior is standard and a row's precision is diagonal.
        whitener = modes.whitener(self._rows.covariance(point))
        _, singular_values, rotation = np.linalg.svd(whitener @ root)
        basis = root @ rotation.T
        prior_mean = array.mean(point).reshape(summary.means.shape)
        counts = summary.counts[:, None]
        pull = counts * (summary.means - prior_mean) @ (whitener.T @ whitener @ basis)
        precision = 1 + counts * singular_values**2
        drawn = pull / precision + self.rng.standard_normal(pull.shape) / np.sqrt(precision)
        return {self._name: (prior_mean + drawn @ basis.T).reshape(array.shape)}, {}
