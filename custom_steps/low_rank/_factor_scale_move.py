"""The group move that hands the scale of a CP component from one mode to another."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable

from ..core import ProductMove, Update
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels import Floats, draw_column_scales, modes
from ..views import Array, OrderedRelations, arrays, ordered_relations
from ._factor_hierarchy import Hierarchy
from ._factor_prior import FactorMatrixPrior


class _Centred:
    """A normal prior of mean zero under which the columns are independent."""

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        self._prior = prior = FactorMatrixPrior(graph, rv)
        self.variables = [rv]
        self.parents = prior.parents
        if not prior.has_centred_independent_columns(graph):
            raise StepDoesNotApply(f"the prior of {rv.name} is not centred and diagonal", rv)

    def log_density(self, point: Point, given: Point) -> Density:
        return self._prior.log_density(point, given)

    def fill_orbits(self, orbits: Floats, point: Point) -> None:
        """Write into each row of `orbits` the `Orbit` along which one column is rescaled."""
        U = point[self._prior.name]
        _, rows, columns = self._prior.parts(point)
        orbits[:, 0] = len(U) / 2
        orbits[:, 1] = (U * modes.along(rows, U, 0)).sum(0) * columns.diagonal() / 2

    def rescaled(self, point: Point, scales: Floats) -> Point:
        return {self._prior.name: point[self._prior.name] * scales}


_Scalable = Hierarchy | _Centred


def array_outcomes(graph: ModelGraph) -> list[Array | OrderedRelations]:
    """Everything whose mean may hold a CP product."""
    return [*arrays(graph), *ordered_relations(graph)]


def _scalable(graph: ModelGraph, outcome: Array | OrderedRelations) -> list[_Scalable]:
    """The priors of those factors of the outcome's CP product whose columns can be rescaled."""
    found: list[_Scalable] = []
    for rv in outcome.mean.cp.variables if outcome.mean.cp is not None else []:
        for kind in (Hierarchy, _Centred):
            try:
                found.append(kind(graph, rv))
                break
            except StepDoesNotApply:
                continue
    return found


class FactorScaleMove(ProductMove[Array | OrderedRelations, _Scalable]):
    """Multiplies a column of one factor matrix and divides that of another, keeping their product.

    Parameters
    ----------
    vars
        Two or more factors of one `cp_product`, each with the mean and covariance of its rows if it
        has them.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "factor_scale"
    _needs = "factor matrices of one CP product"

    @classmethod
    def _products(
        cls, graph: ModelGraph
    ) -> Iterator[tuple[Array | OrderedRelations, list[_Scalable]]]:
        return ((outcome, _scalable(graph, outcome)) for outcome in array_outcomes(graph))

    def bind(self, graph: ModelGraph) -> None:
        super().bind(graph)
        outcome = self._outcome
        cp = outcome.mean.cp
        assert cp is not None  # The parts are its factors.
        others = outcome.mean.parents.difference(cp.variables) | outcome.spread_parents
        self.require_fixed(others, f"the rest of {outcome.rv.name}")
        self._rank = cp.rank
        # The number of modes that each factor serves.
        self._uses = np.array([float(cp.factors.count(x.variables[0])) for x in self._parts])

    def update(self, point: Point) -> Update:
        orbits = np.zeros((len(self._parts), self._rank, 3))
        changes: Point = {}
        for part, own in zip(self._parts, orbits, strict=True):
            part.fill_orbits(own, point)
        scales = np.exp(draw_column_scales(self.rng, orbits, self._uses) / 2)
        for part, own in zip(self._parts, scales, strict=True):
            changes |= part.rescaled(point, own)
        return changes, {}
