"""The group move that hands the scale of a CP component from one mode to another."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import MvNormalRV

from pymc_multiway.custom_steps._array import Array, arrays
from pymc_multiway.custom_steps._base import CheckedStep, Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._covariance_priors import WishartPrior
from pymc_multiway.custom_steps._factor_prior import FactorMatrixPrior
from pymc_multiway.custom_steps._model_graph import ModelGraph, parameters
from pymc_multiway.custom_steps._ordered_relations import OrderedRelations, ordered_relations
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps._uses import log_likelihood
from pymc_multiway.custom_steps.kernels import modes
from pymc_multiway.custom_steps.kernels.covariance import rescale_covariance
from pymc_multiway.custom_steps.kernels.jit import Floats
from pymc_multiway.custom_steps.kernels.linalg import inverse
from pymc_multiway.custom_steps.kernels.rescaling import draw_column_scales


def _is_diagonal(matrix: Floats | None) -> bool:
    return matrix is not None and not (matrix - np.diag(matrix.diagonal())).any()


class _Hierarchy:
    """U ~ Normal(mu, Psi), mu ~ Normal(0, Psi), Psi ~ InverseWishart(nu, a diagonal matrix).

    A column of U takes mu and Psi along, so only the prior of Psi changes.
    """

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        if not isinstance(rv.owner.op, MvNormalRV):
            raise StepDoesNotApply(f"the rows of {rv.name} are not multivariate normal", rv)
        mu, Psi = parameters(rv)
        is_nested = {mu, Psi} <= {*graph.model.free_RVs}
        if not is_nested or not isinstance(mu.owner.op, MvNormalRV) or parameters(mu)[1] is not Psi:
            raise StepDoesNotApply(f"{rv.name} has no normal-inverse-Wishart prior", rv)
        self._wishart, center = WishartPrior(graph, Psi), graph.constant(parameters(mu)[0])
        is_plain = graph.transform(rv) is None and graph.transform(mu) is None and mu.ndim == 1
        if (
            center is None
            or center.any()
            or not is_plain
            or not _is_diagonal(graph.constant(parameters(Psi)[1]))
        ):
            raise StepDoesNotApply(f"the prior of {rv.name} is not centred and diagonal", rv)
        self.variables, self.parents = [rv, mu, Psi], self._wishart.parents
        self._names = graph.value_name(rv), graph.value_name(mu)

    def log_density(self, point: Point, given: Point) -> Density:
        (U, mu), Psi = (point[name] for name in self._names), self._wishart.value(point)
        rows = log_likelihood(Psi, len(U), (U - mu).T @ (U - mu))
        own = {self.variables[0]: rows, self.variables[1]: log_likelihood(Psi, 1, np.outer(mu, mu))}
        return own | self._wishart.log_density(point, given)

    def fill_orbits(self, orbits: Floats, point: Point) -> None:
        wishart = self._wishart
        orbits[:, 0] = -wishart.nu(point) / 2
        orbits[:, 2] = (
            inverse(wishart.value(point)).diagonal() * wishart.scale(point).diagonal() / 2
        )

    def rescaled(self, point: Point, scales: Floats) -> Point:
        name = self._wishart.name
        return {x: point[x] * scales for x in self._names} | {
            name: rescale_covariance(point[name], scales)
        }


class _Centred:
    """A normal prior of mean zero under which the columns are independent."""

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        self._prior = prior = FactorMatrixPrior(graph, rv)
        self.variables, self.parents = [rv], prior.parents
        if not prior.has_centred_independent_columns(graph):
            raise StepDoesNotApply(f"the prior of {rv.name} is not centred and diagonal", rv)
        self.log_density = prior.log_density

    def fill_orbits(self, orbits: Floats, point: Point) -> None:
        U, (_, rows, columns) = point[self._prior.name], self._prior.parts(point)
        orbits[:, 0] = len(U) / 2
        orbits[:, 1] = (U * modes.along(rows, U, 0)).sum(0) * columns.diagonal() / 2

    def rescaled(self, point: Point, scales: Floats) -> Point:
        return {self._prior.name: point[self._prior.name] * scales}


def array_outcomes(graph: ModelGraph) -> list[Array | OrderedRelations]:
    """Everything whose mean may hold a CP product."""
    return [*arrays(graph), *ordered_relations(graph)]


def _scalable(graph: ModelGraph, outcome: Array | OrderedRelations) -> list[_Hierarchy | _Centred]:
    found: list[_Hierarchy | _Centred] = []
    for rv in outcome.mean.cp.variables if outcome.mean.cp is not None else []:
        for kind in (_Hierarchy, _Centred):
            try:
                found.append(kind(graph, rv))
                break
            except StepDoesNotApply:
                continue
    return found


class FactorScaleMove(CheckedStep):
    """Multiplies a column of one factor matrix and divides that of another, keeping their product.

    Takes the factors of a `cp_product`, each with the mean and covariance of its rows if it has
    them.
    """

    name = "factor_scale"
    _divisible = _is_move = True

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for outcome in array_outcomes(graph):
            yield [rv for part in _scalable(graph, outcome) for rv in part.variables]

    def _bind(self, graph: ModelGraph) -> None:
        mine = set(self._variables)
        for outcome in array_outcomes(graph):
            parts = [part for part in _scalable(graph, outcome) if mine.issuperset(part.variables)]
            if len(parts) > 1 and (cp := outcome.mean.cp) is not None:
                break
        else:
            raise StepDoesNotApply("it needs two factor matrices of one CP product")
        if len(mine) < sum(len(part.variables) for part in parts):
            raise StepDoesNotApply("the factors share a hyperparameter")
        for rv in mine.difference(*(part.variables for part in parts)):
            raise StepDoesNotApply(f"{rv.name} does not belong to such a factor", rv)
        self._outcome, self._parts, self._rank = outcome, parts, cp.rank
        self._require_fixed(set().union(*(part.parents for part in parts)), "another's prior")
        others = outcome.mean.parents.difference(cp.variables) | outcome.spread_parents
        self._require_fixed(others, f"the rest of {outcome.rv.name}")
        self._uses = np.array([float(cp.factors.count(part.variables[0])) for part in parts])

    def _log_density(self, point: Point, given: Point) -> Density:
        density = self._outcome.log_density(point)
        for part in self._parts:
            density |= part.log_density(point, given)
        return density

    def _update(self, point: Point) -> Update:
        orbits = np.zeros((len(self._parts), self._rank, 3))
        changes: Point = {}
        for part, own in zip(self._parts, orbits, strict=True):
            part.fill_orbits(own, point)
        scales = np.exp(draw_column_scales(self.rng, orbits, self._uses) / 2)
        for part, own in zip(self._parts, scales, strict=True):
            changes |= part.rescaled(point, own)
        return changes, {}
