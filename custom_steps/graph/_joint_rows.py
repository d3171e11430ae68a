"""The `JointColumns` of one covariance, as one matrix of normal rows."""

import numpy as np
from pytensor.graph.basic import Variable

from ...distributions.network import JointColumnsRV
from ..kernels import Floats, Integers, complete_rows, inverse, modes
from ._expressions import strip_alias
from ._live_data import LiveData
from ._model_graph import ModelGraph
from ._readers import Point
from ._refusal import Density


def _parameters(rv: Variable) -> list[Variable]:
    return list(map(strip_alias, rv.owner.op.dist_params(rv.owner)))


class JointRows:
    """Variables whose columns, side by side, make rows that are normal with one covariance.

    `columns` holds each variable's positions in that covariance. Only the last may be data.
    """

    def __init__(self, graph: ModelGraph, chain: list[Variable]) -> None:
        self.columns = {rv: rv.owner.op.positions[-rv.type.shape[1] :] for rv in chain}
        self.covariance_expression = _parameters(chain[0])[1]
        self._covariance = graph.reader(self.covariance_expression)
        self.parents = graph.parents(self.covariance_expression)
        self.observed = chain[-1] if chain[-1] in graph.model.observed_RVs else None
        self.center = np.asarray(graph.constant(_parameters(chain[-1])[0]))
        if self.observed is not None:
            self.data = LiveData(graph, self.observed, np.asarray)
        self._shape = chain[0].type.shape[0], chain[-1].owner.op.positions.size
        # Where a step's own copy of the point holds the observed columns, with their holes filled.
        self._key = f"{chain[-1].name} completed"

    def covariance(self, point: Point) -> Floats:
        return np.array(self._covariance(point), dtype=float, order="C")

    def rows(self, point: Point) -> Floats:
        """The matrix of centred rows, with NaN in any holes that are not filled."""
        rows = np.empty(self._shape)
        for rv, columns in self.columns.items():
            if rv is not self.observed:
                rows[:, columns] = point[rv.name]
            elif self._key in point:
                rows[:, columns] = point[self._key]
            else:
                rows[:, columns] = self.data() - self.center
        return rows

    def completed(self, rng: np.random.Generator, point: Point) -> Point:
        """The point, with the holes in the observed columns drawn afresh.

        Drawing the holes, updating given them and dropping them is a Gibbs step.
        """
        rows = self.rows(point)
        count = 0 if self.observed is None else np.count_nonzero(np.isnan(rows))
        if not count:
            return point
        complete_rows(rng.standard_normal(count), rows, inverse(self.covariance(point)))
        return point | {self._key: rows[:, self.columns[self.observed]]}

    def conditional(self, columns: Integers, point: Point) -> tuple[Floats, Floats]:
        """The mean of these columns given the others, and their precision."""
        rows = self.rows(point)
        precision = inverse(self.covariance(point))[columns]
        own = np.ascontiguousarray(precision[:, columns])
        return rows[:, columns] - rows @ precision.T @ inverse(own), own

    def coupling(self, first: Integers, second: Integers, point: Point) -> Floats:
        """The block of a row's precision matrix between two sets of columns."""
        return np.ascontiguousarray(inverse(self.covariance(point))[first][:, second])

    def log_density(self, point: Point) -> Density:
        """Each variable's density given the earlier ones, with the holes integrated out."""
        rows = self.rows(point)
        covariance = self.covariance(point)
        density = {}
        so_far = np.zeros(rows.shape[1], bool)
        before = 0.0
        for rv, columns in self.columns.items():
            so_far[columns] = True
            total = 0.0
            patterns = so_far & ~np.isnan(rows)
            for seen in np.unique(patterns[patterns.any(1)], axis=0):
                own = rows[(patterns == seen).all(1)][:, seen]
                root = modes.whitener(covariance[seen][:, seen])
                total -= (len(own) * modes.log_determinant(root) + ((own @ root.T) ** 2).sum()) / 2
            density[rv] = total - before
            before = total
        return density


def _is_whole_chain(graph: ModelGraph, chain: list[Variable], covariance: Variable) -> bool:
    """Whether each variable is conditioned on exactly the earlier ones, under this covariance.

    Each must also be free, untransformed and centred, except that the last may be observed.
    """
    model = graph.model
    for position, rv in enumerate(chain):
        if rv not in model.basic_RVs or not isinstance(rv.owner.op, JointColumnsRV):
            return False
        mu, own_covariance, *given = _parameters(rv)
        center = graph.constant(mu)
        if own_covariance is not covariance or given != chain[:position] or center is None:
            return False
        is_data = rv is chain[-1] and rv in model.observed_RVs
        is_free = rv in model.free_RVs and graph.transform(rv) is None and not center.any()
        if not (is_free or is_data):
            return False
    return True


def _chains(graph: ModelGraph) -> list[JointRows]:
    found = []
    for last in graph.model.basic_RVs:
        if not isinstance(last.owner.op, JointColumnsRV):
            continue
        _, covariance, *earlier = _parameters(last)
        chain = [*earlier, last]
        size = len(graph.reader(covariance)(graph.initial_point))
        has_every_column = sorted(last.owner.op.positions) == list(range(size))
        if has_every_column and _is_whole_chain(graph, chain, covariance):
            found.append(JointRows(graph, chain))
    return found


def joint_rows(graph: ModelGraph) -> list[JointRows]:
    """Every set of `JointColumns` in the model that fills all the columns of its covariance."""
    return graph.once(_chains)
