"""A block of variables with a normal prior under which its rows are independent."""

import math
from collections.abc import Sequence

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import MvNormalRV, NormalRV

from ..kernels import Floats, inverse, row_products
from ._block import Block
from ._joint_rows import JointRows, joint_rows
from ._model_graph import ModelGraph, parameters
from ._readers import Point
from ._refusal import Density, StepDoesNotApply, distribution_name
from ._stand_in import StandIn


class _NormalPrior:
    """One variable's `pm.Normal` or `pm.MvNormal` prior, as a mean and one row's precision."""

    def __init__(self, graph: ModelGraph, rv: Variable, rows: int) -> None:
        if not isinstance(rv.owner.op, NormalRV | MvNormalRV):
            raise StepDoesNotApply(
                f"the prior of {rv.name} is {distribution_name(rv)}, not normal", rv
            )
        self._shape = graph.value_shape(rv)
        self._rows = rows
        self._is_multivariate = isinstance(rv.owner.op, MvNormalRV)
        mean, spread = parameters(rv)
        self.parents = graph.parents(mean) | graph.parents(spread)
        self._mean = graph.reader(mean)
        self._spread = graph.reader(spread)

        spread_shape = np.shape(self._spread(graph.initial_point))
        if self._is_multivariate:
            rows_share_spread = len(spread_shape) == 2 and (rows == 1 or len(self._shape) == 2)
        else:
            rows_share_spread = (
                rows == 1 or len(spread_shape) < len(self._shape) or spread_shape[0] == 1
            )
        if not rows_share_spread:
            raise StepDoesNotApply(f"the rows of {rv.name} do not share one prior covariance", rv)
        self._fixed_mean = None if graph.parents(mean) else self._read_mean({})
        self._fixed_precision = None if graph.parents(spread) else self._read_precision({})

    def mean(self, point: Point) -> Floats:
        return self._read_mean(point) if self._fixed_mean is None else self._fixed_mean

    def precision(self, point: Point) -> Floats:
        fixed = self._fixed_precision
        return self._read_precision(point) if fixed is None else fixed

    def _read_mean(self, point: Point) -> Floats:
        return np.full(self._shape, self._mean(point), dtype=float).reshape(self._rows, -1)

    def _read_precision(self, point: Point) -> Floats:
        spread = np.array(self._spread(point), dtype=float, order="C")
        if not self._is_multivariate:
            deviations = np.broadcast_to(spread, self._shape).reshape(self._rows, -1)[0]
            return np.diag(deviations**-2)
        if self._rows == 1 and len(self._shape) > 1:
            return np.kron(np.eye(math.prod(self._shape[:-1])), inverse(spread)).astype(float)
        return inverse(spread)


def _prior_of(graph: ModelGraph, rv: Variable, rows: int) -> _NormalPrior | StandIn:
    if rv in graph.stand_ins:
        return graph.stand_ins[rv].arranged(rows)
    return graph.once(_NormalPrior, rv, rows)


class GaussianBlock(Block):
    """A block with its prior. Variables outside `modelled` count as flat, and must not be moved.

    `JointColumns` are refused unless `is_joint`, which says that the step fills their holes.
    """

    def __init__(
        self,
        graph: ModelGraph,
        variables: Sequence[Variable],
        rows: int,
        modelled: Sequence[Variable] | None = None,
        is_joint: bool = False,
    ) -> None:
        super().__init__(graph, variables, rows)
        modelled = variables if modelled is None else modelled
        self.joint: JointRows | None = None
        has_these_rows = all(graph.value_shape(rv)[:1] == (rows,) for rv in variables)
        if variables and modelled and is_joint and has_these_rows:
            shared = (
                joint for joint in joint_rows(graph) if joint.columns.keys() >= set(variables)
            )
            self.joint = next(shared, None)
        if self.joint is not None:
            self._priors = {}
            self.parents = self.joint.parents
            self._joint_columns = np.concatenate([self.joint.columns[rv] for rv in variables])
        else:
            self._priors = {rv: _prior_of(graph, rv, rows) for rv in modelled}
            self.parents = set().union(*(prior.parents for prior in self._priors.values()))

    def coupling(self, other: "GaussianBlock", point: Point) -> Floats:
        """The prior precision between a row of this block and one of the other."""
        if self.joint is None or self.joint is not other.joint:
            return np.zeros((self.width, other.width))
        return self.joint.coupling(self._joint_columns, other._joint_columns, point)

    def prior(self, point: Point) -> tuple[Floats, Floats]:
        """The mean (rows, width) and the precision of a row (width, width), given all else."""
        if self.joint is not None:
            return self.joint.conditional(self._joint_columns, point)
        if len(self.variables) == len(self._priors) == 1:
            prior = self._priors[self.variables[0]]
            return prior.mean(point), prior.precision(point)
        mean = np.zeros((self.rows, self.width))
        precision = np.zeros((self.width, self.width))
        for rv, prior in self._priors.items():
            columns = self.columns[rv]
            mean[:, columns] = prior.mean(point)
            precision[columns, columns] = prior.precision(point)
        return mean, precision

    def expand(self, point: Point) -> tuple[Floats, Floats, Floats]:
        """The values, the log prior's gradient at them, and the precision of a row."""
        values = self.read(point)
        mean, precision = self.prior(point)
        return values, row_products(mean - values, precision), precision

    def log_prior(self, point: Point, given: Point) -> Density:
        """The prior's terms at `point`, with the hyperparameters of `given`."""
        if self.joint is not None:
            return self.joint.log_density(point)
        mean, precision = self.prior(given)
        deviations = self.read(point) - mean
        squares = (deviations @ precision * deviations).sum(0)
        return {rv: -squares[self.columns[rv]].sum() / 2 for rv in self._priors}
