"""The update of a factor-analytic covariance."""

from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._base import CheckedStep, Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._covariance_priors import GammaPrior, LoadingsPrior, factor_parts
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps._uses import Uses, covariance_expressions
from pymc_multiway.custom_steps.kernels import factor_covariance as kernels
from pymc_multiway.custom_steps.kernels.jit import Floats


class FactorCovarianceStep(CheckedStep):
    """Draws Lambda and D^2 of a covariance ``Lambda Lambda' + D^2`` (Fosdick 2013, 2.3.2).

    The factor scores are drawn, used and dropped. Takes the loadings, the variances or both.
    """

    name = "factor_covariance"
    _divisible = True
    # The scatter is the costly part, so each one serves several rounds.
    _rounds = 3

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return (graph.once(factor_parts, x) for x in covariance_expressions(graph))

    def _bind(self, graph: ModelGraph) -> None:
        mine = set(self._variables)
        found = [x for x in covariance_expressions(graph) if mine <= {*graph.once(factor_parts, x)}]
        if not found:
            raise StepDoesNotApply("it needs the parts of a covariance Lambda Lambda' + D^2")
        loadings, variances = graph.once(factor_parts, found[0])
        self._uses = Uses(graph, found[0])
        self._require_fixed(self._uses.parents, "the rest of a normal term")
        self._read_loadings, self._read_variances = graph.reader(loadings), graph.reader(variances)
        self._variances = GammaPrior(graph, variances) if variances in mine else None
        self._draws_loadings = loadings in mine
        is_needed = self._draws_loadings or variances in graph.term_parents(loadings)
        try:
            self._loadings = LoadingsPrior(graph, loadings, variances) if is_needed else None
        except StepDoesNotApply as refusal:
            raise refusal if self._draws_loadings else StepDoesNotApply(str(refusal)) from None

    def _log_density(self, point: Point, given: Point) -> Density:
        loadings = self._read_loadings(point)
        covariance = loadings @ loadings.T + np.diag(self._read_variances(point))
        density = self._uses.log_density(covariance, given)
        for prior in (self._loadings, self._variances):
            density |= {} if prior is None else prior.log_density(point, given)
        return density

    def _update(self, point: Point) -> Update:
        count, squares = self._uses.scatter(point)
        columns = _square_root(squares, int(count))
        for _ in range(self._rounds):
            point = self._round(point, columns, int(count))
        return point, {}

    def _round(self, point: Point, columns: Floats, count: int) -> Point:
        rng, prior = self.rng, self._loadings
        loadings = np.array(self._read_loadings(point), order="C")
        variances = np.array(self._read_variances(point))
        cross, gram = kernels.draw_scores(rng, columns, count, loadings, variances)
        if prior is not None and self._draws_loadings:
            noise = rng.standard_normal(loadings.shape)
            loadings = kernels.draw_loadings(noise, cross, gram, variances, prior.precisions(point))
        if self._variances is not None:
            squares = (columns**2).sum(1) + (loadings * (loadings @ gram - 2 * cross)).sum(1)
            rows = count
            if prior is not None and prior.is_tied:
                squares += variances * (prior.precisions(point) * loadings**2).sum(1)
                rows += len(gram)
            point = point | self._variances.draw(rng, point, rows, np.maximum(squares, 0))
        if prior is not None and self._draws_loadings:
            kernels.mix_factors_in_place(rng, loadings, gram, count, prior.precisions(point))
            point = point | {prior.name: loadings}
        return point


def _square_root(squares: Floats, count: int) -> Floats:
    """At most `count` columns with this scatter, which may be singular."""
    scales = np.sqrt(np.maximum(squares.diagonal(), np.finfo(float).tiny))[:, None]
    values, vectors = np.linalg.eigh(squares / scales / scales.T)
    return np.ascontiguousarray((scales * vectors * np.sqrt(np.maximum(values, 0)))[:, -count:])
