"""The update of the mean of symmetric ordinal relations."""

from collections.abc import Callable, Iterator

import numpy as np
from pytensor.graph.basic import Variable
from scipy.linalg import block_diag

from ..core import Accepts, Update
from ..graph import ModelGraph, Point, StepDoesNotApply
from ..kernels import Floats
from ..kernels.low_rank import ordered_probit as kernels
from ..views import ordered_relations
from ._ordered_step import OrderedStep, free_parts

_FACTOR_UPDATES = kernels.update_nodes_in_place, kernels.update_times_in_place


class OrderedProbitStep(OrderedStep):
    """Draws beta, U and V of a `SymmetricOrderedProbit` given latent values (Hoff 2011, section 6).

    The latent values are drawn, used and dropped. Reflections follow the Gibbs draws, as in
    `OverrelaxationMove`.

    Parameters
    ----------
    vars
        Any of the coefficients, U and V, with normal priors. If the cutpoints are given too, they
        are shifted together with beta, as an intercept; they still need a `CutpointStep`.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "ordered_probit"
    _proposes = True
    _passes = (4, 10)

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return (free_parts(graph, relations) for relations in ordered_relations(graph))

    def bind(self, graph: ModelGraph) -> None:
        super().bind(graph)
        relations = self._relations
        self.vars = [
            graph.model.rvs_to_values[rv] for block in self._blocks for rv in block.variables
        ]
        if not self.vars:
            raise StepDoesNotApply("it needs a term of the mean")
        rows = relations.design[relations.mean.coefficients.positions(self._coefficients.variables)]
        # A common shift of the cutpoints acts as one more coefficient, on a covariate of ones.
        intercepts = 0 if self._cutpoints is None else 1
        self._design = np.vstack([rows, np.ones((intercepts, rows.shape[1]))])
        self._gram = self._design @ self._design.T

    def _correctable(self) -> list[Variable]:
        return self._coefficients.variables

    def update(self, point: Point) -> Update:
        return self._corrected_update(point, None), {}

    def _corrected_update(self, point: Point, accepts: Accepts | None) -> Point:
        relations = self._relations
        rng = self.rng
        edges = relations.edges(point)
        state = kernels.draw_errors(rng, relations.means(point), relations.levels().codes, edges)
        errors = state[0]
        flat = state.reshape(3, -1)

        beta = self._coefficients.read(point)[0].copy()
        mean, precision = self._coefficients.prior(point)
        mean = mean[0]
        if self._cutpoints is not None:
            center, weight = self._cutpoints.mean_and_precision(point)
            beta = np.append(beta, 0.0)
            mean = np.append(mean, edges[1:-1].mean() - center)
            precision = block_diag(precision, weight * (edges.size - 2))
        cp = relations.mean.cp
        factors = [np.array(x, order="C") for x in cp.read(point)[1:]] if cp is not None else []
        updates = [
            (update, values.shape, block.prior(point))
            for update, values, block in zip(_FACTOR_UPDATES, factors, self._factors, strict=False)
            if block is not None
        ]

        def scan(noise: Callable[..., Floats], reach: float) -> None:
            """A reach of 1 with noise is a Gibbs draw, and one of 2 without it a reflection."""
            before = beta.copy()
            kernels.update_coefficients_in_place(
                noise(beta.size), reach, flat[0], self._design, self._gram, beta, mean, precision
            )
            if accepts is not None and not accepts(point | self._written(beta.copy())):
                flat[0] += (beta - before) @ self._design
                beta[:] = before
            for update, shape, prior in updates:
                update(noise(shape), reach, errors, factors[0], factors[1], prior[0], prior[1])

        scan(rng.standard_normal, 1.0)
        spares = 2 * rng.standard_exponential(errors.size)
        for _ in range(rng.integers(*self._passes, endpoint=True)):
            kernels.reflect_errors_in_place(spares, flat[0], flat[1], flat[2])
            scan(np.zeros, 2.0)

        changes = self._written(beta)
        for block, values in zip(self._factors, factors, strict=True):
            if block is not None:
                changes |= block.write(values)
        if self._cutpoints is not None:
            # The point holds the first cutpoint and the gaps, so only its first entry shifts.
            name = self._cutpoints.name
            changes[name] = point[name] - beta[-1] * np.eye(1, edges.size - 2)[0]
        return changes

    def _written(self, beta: Floats) -> Point:
        """The coefficients' values, without the cutpoints' shift that may follow them."""
        return self._coefficients.write(beta[None, : self._coefficients.width])
