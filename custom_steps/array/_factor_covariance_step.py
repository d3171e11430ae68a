"""The update of a factor-analytic covariance."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from pytensor.graph.basic import Variable

from ..core import CheckedStep, Update
from ..covariance import GammaPrior, LoadingsPrior, Uses, covariance_expressions
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels import Floats, lower_root
from ..kernels.array import factor_covariance as kernels
from ..views import factor_parts

# An empty shape and rate tell the kernel to leave the variances as they are.
_NO_GAMMA = [np.empty(0)] * 2


class FactorCovarianceStep(CheckedStep):
    """Draws Lambda and D^2 of a covariance ``Lambda Lambda' + D^2`` (Fosdick 2013, 2.3.2).

    The factor scores are drawn, used and dropped.

    Parameters
    ----------
    vars
        The `pm.Normal` loadings Lambda, the `pm.InverseGamma` variances D^2, or both.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "factor_covariance"
    divisible = True
    # The scatter is the costly part, so each one serves several rounds.
    _rounds = 3

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return (graph.once(factor_parts, x) for x in covariance_expressions(graph))

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        found = [
            x for x in covariance_expressions(graph) if mine <= set(graph.once(factor_parts, x))
        ]
        if not found:
            raise StepDoesNotApply("it needs the parts of a covariance Lambda Lambda' + D^2")
        loadings, variances = graph.once(factor_parts, found[0])
        self._uses = Uses(graph, found[0])
        self.require_fixed(self._uses.parents, "the rest of a normal term")
        self._read_loadings = graph.reader(loadings)
        self._read_variances = graph.reader(variances)
        self._variances = GammaPrior(graph, variances) if variances in mine else None
        self._draws_loadings = loadings in mine
        is_needed = self._draws_loadings or variances in graph.term_parents(loadings)
        try:
            self._loadings = LoadingsPrior(graph, loadings, variances) if is_needed else None
        except StepDoesNotApply as refusal:
            # The loadings can only be blamed, and dropped, if they are among our variables.
            raise refusal if self._draws_loadings else StepDoesNotApply(str(refusal)) from None
        prior = self._loadings
        if self._variances is not None:
            self.require_fixed(self._variances.parents, f"the prior of {variances.name}")
            if prior is not None:
                prior.require_proportional(graph, variances)
        # Only if D^2 is ours is a tied prior known to be proportional to it.
        is_constant = prior is None or (
            not prior.parents and (variances in mine or not prior.is_tied)
        )
        self._fixed_weights = self._weights(self.start()) if is_constant else None

    def _weights(self, point: Point) -> Floats:
        """The loadings' prior precisions, times D^2 if their prior is tied to it."""
        prior = self._loadings
        if prior is None:
            return np.zeros(np.shape(self._read_loadings(point)))
        weights = prior.precisions(point)
        return weights * self._read_variances(point)[:, None] if prior.is_tied else weights

    def log_density(self, point: Point, given: Point) -> Density:
        loadings = self._read_loadings(point)
        covariance = loadings @ loadings.T + np.diag(self._read_variances(point))
        density = self._uses.log_density(covariance, given)
        for prior in (self._loadings, self._variances):
            if prior is not None:
                density |= prior.log_density(point, given)
        return density

    def update(self, point: Point) -> Update:
        count, squares = self._uses.scatter(point)
        loadings = np.array(self._read_loadings(point), order="C")
        variances = np.array(self._read_variances(point))
        prior = self._loadings
        gamma = _NO_GAMMA if self._variances is None else self._variances.shape_and_rate(point)
        kernels.update_in_place(
            self.rng,
            self._rounds,
            _square_root(squares, int(count)),
            int(count),
            loadings,
            variances,
            self._draws_loadings,
            self._weights(point) if self._fixed_weights is None else self._fixed_weights,
            prior is not None and prior.is_tied,
            *gamma,
        )
        changes: Point = {}
        if prior is not None and self._draws_loadings:
            changes[prior.name] = loadings
        if self._variances is not None:
            changes[self._variances.name] = np.log(variances)
        return changes, {}


def _square_root(squares: Floats, count: int) -> Floats:
    """A matrix R of at most `count` columns with R R' = `squares`, which may be singular."""
    if count >= len(squares):
        with suppress(FloatingPointError):
            return np.ascontiguousarray(lower_root(squares))
    scales = np.sqrt(np.maximum(squares.diagonal(), np.finfo(float).tiny))[:, None]
    values, vectors = np.linalg.eigh(squares / scales / scales.T)
    root = scales * vectors * np.sqrt(np.maximum(values, 0))
    return np.ascontiguousarray(root[:, -count:])
