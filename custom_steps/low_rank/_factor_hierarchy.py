"""The normal-inverse-Wishart prior of a factor matrix's rows, and its conjugate update."""

from collections.abc import Iterable, Iterator

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import MvNormalRV

from ..core import CheckedStep, Update
from ..covariance import InverseWishartStep, WishartPrior, log_likelihood
from ..graph import Density, ModelGraph, Point, StepDoesNotApply, parameters
from ..kernels import Floats, rescale_covariance
from ..kernels.low_rank import draw_hierarchies, fill_hierarchy_orbits
from ._normal_mean_step import NormalMeanStep


def _is_diagonal(matrix: Floats | None) -> bool:
    return matrix is not None and not (matrix - np.diag(matrix.diagonal())).any()


class Hierarchy:
    """U ~ Normal(mu, Psi), mu ~ Normal(0, Psi), Psi ~ InverseWishart(nu, a diagonal matrix).

    A column of U takes mu and Psi along, so only the prior of Psi changes.
    """

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        if not isinstance(rv.owner.op, MvNormalRV):
            raise StepDoesNotApply(f"the rows of {rv.name} are not multivariate normal", rv)
        mu, Psi = parameters(rv)
        is_nested = {mu, Psi} <= set(graph.model.free_RVs)
        if not is_nested or not isinstance(mu.owner.op, MvNormalRV) or parameters(mu)[1] is not Psi:
            raise StepDoesNotApply(f"{rv.name} has no normal-inverse-Wishart prior", rv)
        self.wishart = WishartPrior(graph, Psi)
        center = graph.constant(parameters(mu)[0])
        is_plain = graph.transform(rv) is None and graph.transform(mu) is None and mu.ndim == 1
        if (
            center is None
            or center.any()
            or not is_plain
            or not _is_diagonal(graph.constant(parameters(Psi)[1]))
        ):
            raise StepDoesNotApply(f"the prior of {rv.name} is not centred and diagonal", rv)
        self.variables = [rv, mu, Psi]
        self.parents = self.wishart.parents
        self.scale = np.array(self.wishart.scale({}), float, order="C")
        self.names = graph.value_name(rv), graph.value_name(mu)

    def log_density(self, point: Point, given: Point) -> Density:
        U, mu = (point[name] for name in self.names)
        Psi = self.wishart.value(point)
        rows = log_likelihood(Psi, len(U), (U - mu).T @ (U - mu))
        own = {self.variables[0]: rows, self.variables[1]: log_likelihood(Psi, 1, np.outer(mu, mu))}
        return own | self.wishart.log_density(point, given)

    def fill_orbits(self, orbits: Floats, point: Point) -> None:
        wishart = self.wishart
        fill_hierarchy_orbits(orbits, point[wishart.name], float(wishart.nu(point)), self.scale)

    def rescaled(self, point: Point, scales: Floats) -> Point:
        name = self.wishart.name
        return {x: point[x] * scales for x in self.names} | {
            name: rescale_covariance(point[name], scales)
        }


def _hierarchies(graph: ModelGraph) -> Iterator[Hierarchy]:
    for rv in graph.model.free_RVs:
        try:
            hierarchy = graph.once(Hierarchy, rv)
        except StepDoesNotApply:
            continue
        if rv.ndim == 2 and not hierarchy.parents:
            yield hierarchy


class FactorHierarchyStep(CheckedStep):
    """Draws the mean and covariance of factor matrices' rows jointly (Hoff 2011, section 3.2).

    Takes each mu and Psi of ``U ~ MvNormal(mu, Psi)`` and ``mu ~ MvNormal(0, Psi)``, where Psi is
    `InverseWishart` with a constant diagonal scale. It is one compiled call for all of one rank.
    """

    name = "factor_hierarchy"
    divisible = True
    fuses = NormalMeanStep, InverseWishartStep

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterable[list[Variable]]:
        by_rank: dict[int, dict[Variable, None]] = {}
        for x in _hierarchies(graph):
            by_rank.setdefault(x.wishart.order, {}).update(dict.fromkeys(x.variables[1:]))
        return [list(variables) for variables in by_rank.values()]

    def bind(self, graph: ModelGraph) -> None:
        self._parts = parts = [
            x for x in _hierarchies(graph) if set(self.variables) >= set(x.variables[1:])
        ]
        for rv in self.variables:
            if sum(rv in x.variables[1:] for x in parts) != 1 or any(
                rv is x.variables[0] for x in parts
            ):
                raise StepDoesNotApply(f"{rv.name} is not in one pair of mean and covariance", rv)
        if len({x.wishart.order for x in parts}) != 1:
            raise StepDoesNotApply("the factor matrices differ in rank")
        self._starts = np.cumsum([0, *(graph.value_shape(x.variables[0])[0] for x in parts)])
        self._nu = np.array([x.wishart.nu({}) for x in parts], float)
        self._scales = np.array([x.scale for x in parts])

    def log_density(self, point: Point, given: Point) -> Density:
        return {rv: x for part in self._parts for rv, x in part.log_density(point, given).items()}

    def update(self, point: Point) -> Update:
        stacked = np.concatenate([point[x.names[0]] for x in self._parts])
        changes = {}
        drawn = draw_hierarchies(self.rng, stacked, self._starts, self._nu, self._scales)
        rank = stacked.shape[1]
        for k, part in enumerate(self._parts):
            changes[part.names[1]] = drawn[k, :rank]
            changes[part.wishart.name] = drawn[k, rank:]
        return changes, {}
