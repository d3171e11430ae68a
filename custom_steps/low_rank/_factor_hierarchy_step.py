"""The conjugate update of the mean and covariance of a factor matrix's rows."""

from collections.abc import Iterable, Iterator

import numpy as np
from pytensor.graph.basic import Variable

from ..core import CheckedStep, Update
from ..covariance import InverseWishartStep
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels.low_rank import draw_hierarchies
from ._factor_hierarchy import Hierarchy
from ._normal_mean_step import NormalMeanStep


def _hierarchies(graph: ModelGraph) -> Iterator[Hierarchy]:
    """The hierarchies of the model's factor matrices whose hyperparameters are constant."""
    for rv in graph.model.free_RVs:
        try:
            hierarchy = graph.once(Hierarchy, rv)
        except StepDoesNotApply:
            continue
        if rv.ndim == 2 and not hierarchy.parents:
            yield hierarchy


class FactorHierarchyStep(CheckedStep):
    """Draws the mean and covariance of factor matrices' rows jointly (Hoff 2011, section 3.2).

    One compiled call serves all the matrices.

    Parameters
    ----------
    vars
        Each mu and Psi of ``U ~ MvNormal(mu, Psi)`` and ``mu ~ MvNormal(0, Psi)``, for factor
        matrices U of one rank. Psi must be `InverseWishart` with a constant diagonal scale.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "factor_hierarchy"
    divisible = True
    fuses = NormalMeanStep, InverseWishartStep

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterable[list[Variable]]:
        by_rank: dict[int, dict[Variable, None]] = {}
        for hierarchy in _hierarchies(graph):
            variables = by_rank.setdefault(hierarchy.wishart.order, {})
            variables.update(dict.fromkeys(hierarchy.hyperparameters))
        return [list(variables) for variables in by_rank.values()]

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        parts = [part for part in _hierarchies(graph) if mine.issuperset(part.hyperparameters)]
        self._parts = parts
        for rv in self.variables:
            pairs = sum(rv in part.hyperparameters for part in parts)
            if pairs != 1 or any(rv is part.factor for part in parts):
                raise StepDoesNotApply(f"{rv.name} is not in one pair of mean and covariance", rv)
        if len({x.wishart.order for x in parts}) != 1:
            raise StepDoesNotApply("the factor matrices differ in rank")
        self._starts = np.cumsum([0, *(graph.value_shape(x.factor)[0] for x in parts)])
        self._nu = np.array([x.wishart.nu({}) for x in parts], float)
        self._scales = np.array([x.scale for x in parts])

    def log_density(self, point: Point, given: Point) -> Density:
        density: Density = {}
        for part in self._parts:
            density |= part.log_density(point, given)
        return density

    def update(self, point: Point) -> Update:
        stacked = np.concatenate([point[x.factor_name] for x in self._parts])
        changes = {}
        drawn = draw_hierarchies(self.rng, stacked, self._starts, self._nu, self._scales)
        rank = stacked.shape[1]
        for k, part in enumerate(self._parts):
            changes[part.mean_name] = drawn[k, :rank]
            changes[part.wishart.name] = drawn[k, rank:]
        return changes, {}
