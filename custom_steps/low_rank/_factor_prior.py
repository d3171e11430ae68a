"""The normal prior of a matrix of factors."""

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import NormalRV

from ..graph import Density, GaussianBlock, ModelGraph, Point, StepDoesNotApply, parameters
from ..kernels import Floats, modes
from ..views import arrays


class FactorMatrixPrior:
    """A prior with `pm.Normal` or `pm.MvNormal` rows, or an `ArrayNormal` with correlated ones."""

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        if graph.transform(rv) is not None:
            raise StepDoesNotApply(f"{rv.name} is constrained by its prior", rv)
        self.rv = rv
        self.name = graph.value_name(rv)
        self.parents = graph.term_parents(rv) - {rv}
        found = (x for x in arrays(graph) if x.rv is rv and rv not in graph.stand_ins)
        self._array = next(found, None)
        if self._array is None:
            self._block = GaussianBlock(graph, [rv], graph.value_shape(rv)[0])
        self.row_covariance = None if self._array is None else self._array.covariances[0]
        self.has_independent_rows = self.row_covariance is None

    def has_centred_independent_columns(self, graph: ModelGraph) -> bool:
        if self._array is not None:
            columns = self._array.covariances[1]
            return self._array.mean.is_zero and (columns is None or columns.ndim == 1)
        mean, spread = map(graph.constant, parameters(self.rv))
        is_diagonal = isinstance(self.rv.owner.op, NormalRV) or (
            spread is not None and np.count_nonzero(spread) == len(spread)
        )
        return mean is not None and not mean.any() and is_diagonal

    def parts(self, point: Point) -> tuple[Floats, modes.Operator, Floats]:
        """The prior's mean, its precision among rows, and its precision among columns."""
        if self._array is None:
            mean, precision = self._block.prior(point)
            return mean, None, precision
        rows, columns = map(modes.precision_of, self._array.whiteners(point))
        identity = np.eye(self._array.shape[1]) / self._array.sigma2(point)
        return self._array.mean(point), rows, modes.along(columns, identity, 0)

    def log_density(self, point: Point, given: Point) -> Density:
        mean, rows, columns = self.parts(given)
        deviations = point[self.name] - mean
        return {self.rv: -np.vdot(modes.along(rows, deviations, 0), deviations @ columns) / 2}
