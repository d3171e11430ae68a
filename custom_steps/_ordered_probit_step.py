"""The update of the mean of symmetric ordinal relations."""

from collections.abc import Callable, Iterator

import numpy as np
from pytensor.graph.basic import Variable
from scipy.linalg import block_diag

from pymc_multiway.custom_steps._base import CheckedStep, Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._gaussian import GaussianBlock
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._ordered_relations import (
    CutpointPrior,
    OrderedRelations,
    ordered_relations,
)
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps.kernels import ordered_probit as kernels
from pymc_multiway.custom_steps.kernels.jit import Floats

_FACTOR_UPDATES = kernels.update_nodes_in_place, kernels.update_times_in_place


def free_parts(graph: ModelGraph, relations: OrderedRelations) -> list[Variable]:
    """The coefficients, the factors and the cutpoints."""
    mean, cutpoints = relations.mean, relations.cutpoints_expression
    factors = mean.cp.variables if mean.cp is not None and relations.is_symmetric else []
    parts = [*mean.coefficients.variables, *factors]
    return [*parts, cutpoints] if cutpoints in graph.model.free_RVs else parts


class OrderedStep(CheckedStep):
    """A step for any `free_parts` of one `SymmetricOrderedProbit`, with their normal priors."""

    _divisible = True

    def _bind(self, graph: ModelGraph) -> None:
        mine = set(self._variables)
        found = [x for x in ordered_relations(graph) if mine <= set(free_parts(graph, x))]
        if not found:
            raise StepDoesNotApply(
                "it takes coefficients, factors and cutpoints of ordinal relations"
            )
        self._relations = relations = found[0]
        mean = relations.mean
        self._cutpoints = (
            CutpointPrior(graph, relations) if relations.cutpoints_expression in mine else None
        )
        self._coefficients = GaussianBlock(
            graph, [x for x in mean.coefficients.variables if x in mine], 1
        )
        # U, then V.
        self._factors: list[GaussianBlock | None] = []
        for rv in mean.cp.factors[1:] if mean.cp is not None else []:
            if rv in mine and graph.transform(rv) is not None:
                raise StepDoesNotApply(f"{rv.name} is constrained by its prior", rv)
            self._factors.append(
                GaussianBlock(graph, [rv], graph.value_shape(rv)[0]) if rv in mine else None
            )
        self._blocks = [x for x in (self._coefficients, *self._factors) if x is not None]
        for prior in (*self._blocks, self._cutpoints):
            self._require_fixed(set() if prior is None else prior.parents, "another's prior")
        self._require_fixed(
            relations.spread_parents - {relations.cutpoints_expression}, "a cutpoint"
        )

    def _log_density(self, point: Point, given: Point) -> Density:
        density = self._relations.log_density(point)
        for block in self._blocks:
            density |= block.log_prior(point, given)
        return density | (self._cutpoints.log_density(point, given) if self._cutpoints else {})


class OrderedProbitStep(OrderedStep):
    """Draws beta, U and V of a `SymmetricOrderedProbit` given latent values (Hoff 2011, section 6).

    The latent values are drawn, used and dropped. Reflections follow the Gibbs draws, as in
    `OverrelaxationMove`. Given the cutpoints too, it shifts them together with beta, as an
    intercept; they still need a `CutpointStep`.
    """

    name = "ordered_probit"
    _passes = (4, 10)

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return (free_parts(graph, relations) for relations in ordered_relations(graph))

    def _bind(self, graph: ModelGraph) -> None:
        super()._bind(graph)
        relations = self._relations
        self.vars = [
            graph.model.rvs_to_values[rv] for block in self._blocks for rv in block.variables
        ]
        if not self.vars:
            raise StepDoesNotApply("it needs a term of the mean")
        rows = relations.design[relations.mean.coefficients.positions(self._coefficients.variables)]
        self._design = np.vstack([rows, np.ones((int(self._cutpoints is not None), rows.shape[1]))])
        self._gram = self._design @ self._design.T

    def _update(self, point: Point) -> Update:
        relations, rng, edges = self._relations, self.rng, self._relations.edges(point)
        state = kernels.draw_errors(rng, relations.means(point), relations.levels().codes, edges)
        errors, flat = state[0], state.reshape(3, -1)

        beta, (mean, precision) = (
            self._coefficients.read(point)[0].copy(),
            self._coefficients.prior(point),
        )
        mean = mean[0]
        if self._cutpoints is not None:
            center, weight = self._cutpoints.mean_and_precision(point)
            beta, mean = np.append(beta, 0.0), np.append(mean, edges[1:-1].mean() - center)
            precision = block_diag(precision, weight * (edges.size - 2))
        cp = relations.mean.cp
        factors = [np.array(x, order="C") for x in cp.read(point)[1:]] if cp is not None else []
        updates = [
            (update, values.shape, block.prior(point))
            for update, values, block in zip(_FACTOR_UPDATES, factors, self._factors, strict=False)
            if block is not None
        ]

        def scan(noise: Callable[..., Floats], reach: float) -> None:
            kernels.update_coefficients_in_place(
                noise(beta.size), reach, flat[0], self._design, self._gram, beta, mean, precision
            )
            for update, shape, prior in updates:
                update(noise(shape), reach, errors, factors[0], factors[1], prior[0], prior[1])

        scan(rng.standard_normal, 1.0)
        spares = 2 * rng.standard_exponential(errors.size)
        for _ in range(rng.integers(*self._passes, endpoint=True)):
            kernels.reflect_errors_in_place(spares, flat[0], flat[1], flat[2])
            scan(np.zeros, 2.0)

        changes = self._coefficients.write(beta[None, : self._coefficients.width])
        for block, values in zip(self._factors, factors, strict=True):
            changes |= {} if block is None else block.write(values)
        if self._cutpoints is not None:
            name = self._cutpoints.name
            changes[name] = point[name] - beta[-1] * np.eye(1, edges.size - 2)[0]
        return changes, {}
