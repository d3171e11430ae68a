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
    """`columns` are each variable's positions in the covariance. Only the last may be data."""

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
        rows = np.empty(self._shape)
        for rv, columns in self.columns.items():
            if rv is not self.observed:
                rows[:, columns] = point[rv.name]
            else:
                rows[:, columns] = (
                    point[self._key] if self._key in point else self.data() - self.center
                )
        return rows

    def completed(self, rng: np.random.Generator, point: Point) -> Point:
        """Drawing the holes, updating given them and dropping them is a Gibbs step."""
        rows = self.rows(point)
        if self.observed is None or not (count := np.count_nonzero(np.isnan(rows))):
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
        return np.ascontiguousarray(inverse(self.covariance(point))[first][:, second])

    def log_density(self, point: Point) -> Density:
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


def _chains(graph: ModelGraph) -> list[JointRows]:
    model = graph.model
    found = []
    for last in (rv for rv in model.basic_RVs if isinstance(rv.owner.op, JointColumnsRV)):
        _, covariance, *earlier = _parameters(last)
        chain = [*earlier, last]
        size = len(graph.reader(covariance)(graph.initial_point))
        if sorted(last.owner.op.positions) != list(range(size)):
            continue
        for position, rv in enumerate(chain):
            mu, own, *given = _parameters(rv)
            center = graph.constant(mu)
            is_data = rv is last and rv in model.observed_RVs
            is_free = (
                rv in model.free_RVs
                and graph.transform(rv) is None
                and center is not None
                and not center.any()
            )
            if (
                own is not covariance
                or given != chain[:position]
                or center is None
                or not (is_free or is_data)
            ):
                break
        else:
            found.append(JointRows(graph, chain))
    return found


def joint_rows(graph: ModelGraph) -> list[JointRows]:
    return graph.once(_chains)
