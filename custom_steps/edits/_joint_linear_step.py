"""The joint draw of linear variables that no structured block takes together."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable
from scipy import sparse

from ..core import CheckedStep, Update
from ..graph import Block, Density, ModelGraph, Point, StepDoesNotApply
from ..kernels import Floats, modes
from ..views import Network, cell_rows, networks
from ._linear_terms import FlatPrior, LinearTerm, NetworkTerm, RowsTerm

# The order of the largest matrix that is worth factorising in every sweep.
_LARGEST = 2500


def sharing_networks(graph: ModelGraph) -> list[Network]:
    """The networks whose means have a variable in common with another's."""
    every = networks(graph)
    return [x for x in every if any(x is not y and x.mean.parents & y.mean.parents for y in every)]


def _terms(graph: ModelGraph) -> list[LinearTerm]:
    found: list[LinearTerm] = [NetworkTerm(graph, x) for x in sharing_networks(graph)]
    for rows in cell_rows(graph, with_offsets=True):
        if rows.mean_parents.difference(rows.mean.effects):
            found.append(RowsTerm(graph, rows))
    return found


class JointLinearStep(CheckedStep):
    """Draws coefficients and effects jointly, from one dense normal conditional.

    It serves networks that share variables, and a table with covariates beside it. Its cost is
    cubic in the number of entries, of which it takes up to 2,500.

    Parameters
    ----------
    vars
        Variables with normal priors, in which those means are linear.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "joint_linear"
    divisible = True
    _proposes = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        groups: list[set[Variable]] = []
        for term in graph.once(_terms):
            linked = [group for group in groups if not group.isdisjoint(term.coefficients)]
            groups = [group for group in groups if group not in linked]
            groups.append(set(term.coefficients).union(*linked))
        for group in groups:
            yield [rv for rv in graph.model.free_RVs if rv in group]

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        self.block = Block(graph, self.variables, 1)
        if self.block.width > _LARGEST:
            raise StepDoesNotApply("its variables have too many entries for one dense draw")
        self.terms = [x for x in graph.once(_terms) if not mine.isdisjoint(x.coefficients)]
        for rv in mine.difference(*(term.coefficients for term in self.terms)):
            raise StepDoesNotApply(f"{rv.name} is not a coefficient or an additive effect", rv)
        for term in self.terms:
            others = graph.term_parents(term.rv).difference(term.coefficients)
            self.require_fixed(others | term.spread_parents, f"the rest of {term.rv.name}")
        self._priors = [FlatPrior(graph, rv) for rv in self.variables]
        self.require_fixed(set().union(*(x.parents for x in self._priors)), "another's prior")
        self.designs = [term.design(self.variables) for term in self.terms]
        # Each column is a flattened matrix, so that one product gives their weighted sum.
        grams = [
            gram.reshape((1, -1))
            for term, design in zip(self.terms, self.designs, strict=True)
            for gram in term.grams(design)
        ]
        self._grams = sparse.vstack(grams, format="csr").T

    def _networks(self) -> list[Network]:
        return [term.network for term in self.terms if isinstance(term, NetworkTerm)]

    def feasible(self, point: Point) -> Point:
        for network in self._networks():
            point = network.feasible(point)
        return point

    def log_density(self, point: Point, given: Point) -> Density:
        density: Density = {}
        for term in self.terms:
            density |= term.log_density(point)
        for prior in self._priors:
            density |= prior.log_density(point, given)
        return density

    def normal_parts(self, point: Point) -> tuple[Floats, Floats, Floats]:
        """The prior's mean and precision, and the conditional's precision."""
        size = self.block.width
        mean = np.empty(size)
        prior_precision = np.zeros((size, size))
        for prior, own in zip(self._priors, self.block.columns.values(), strict=True):
            mean[own], prior_precision[own, own] = prior.mean_and_precision(point)
        weights = np.concatenate([term.weights(point) for term in self.terms])
        return mean, prior_precision, prior_precision + (self._grams @ weights).reshape(size, size)

    def update(self, point: Point) -> Update:
        values = self.block.read(point)[0]
        mean, prior_precision, precision = self.normal_parts(point)
        gradient = prior_precision @ (mean - values)
        for term, design in zip(self.terms, self.designs, strict=True):
            gradient += design @ term.weighted_errors(self.rng, point).ravel()
        increment = modes.draw_increment(self.rng.standard_normal(values.size), gradient, precision)
        return self.block.write((values + increment)[None]), {}
