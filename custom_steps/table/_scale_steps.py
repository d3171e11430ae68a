"""Updates of the covariances and precisions of an ANOVA's effects."""

from collections.abc import Iterator

import numpy as np
from pymc.logprob.transforms import LogTransform
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import GammaRV

from ..core import CheckedStep, Update
from ..covariance import WishartPrior
from ..graph import Density, ModelGraph, Point, StepDoesNotApply, parameters, require_prior
from ..kernels import Floats, pack_covariance
from ..kernels.table import anova_moves, anova_scales
from ._anova import Anova, Effect, normal_effects, tables


def _scales_of(graph: ModelGraph, effect: Effect) -> list[Variable]:
    return [x for x in [*effect.covariances, effect.precision] if x in graph.model.free_RVs]


class _ScalesStep(CheckedStep):
    divisible = True

    def _bind_scales(self, graph: ModelGraph, variables: list[Variable]) -> None:
        mine = set(variables)
        for rows in tables(graph):
            effects = [
                x for x in normal_effects(graph, rows) if mine & {x.rv, *_scales_of(graph, x)}
            ]
            if effects:
                break
        else:
            raise StepDoesNotApply("it takes covariances and precisions of a table's effects")
        self._anova = anova = Anova(graph, rows, effects)
        self._wisharts = {}
        self._gammas = {}
        given = set()
        for slot, (_, rv) in enumerate(anova.slots):
            if rv in mine:
                self._wisharts[slot] = WishartPrior(graph, rv)
            elif rv is not None:
                given |= graph.parents(rv)
        for term, effect in enumerate(effects):
            given |= effect.mean_parents
            if effect.precision in mine:
                require_prior(graph, effect.precision, GammaRV, LogTransform, "Gamma")
                self._gammas[term] = list(map(graph.reader, parameters(effect.precision)))
            else:
                given |= effect.variance_parents
        scales = [anova.slots[k][1] for k in self._wisharts]
        scales += [effects[k].precision for k in self._gammas]
        for rv in variables:
            if scales.count(rv) != 1 and rv not in [x.rv for x in effects]:
                raise StepDoesNotApply(f"{rv.name} does not serve one factor or one term", rv)
        hyperparameters = set().union(*(graph.term_parents(rv) - {rv} for rv in scales))
        self.require_fixed(given | hyperparameters, "another part of the prior")
        self._fixed_priors = None if hyperparameters else self._read_priors({})
        self._precision_names = {k: graph.value_name(effects[k].precision) for k in self._gammas}

    def _read_priors(self, point: Point) -> anova_scales.ScalePriors:
        anova = self._anova
        slots = len(anova.slots)
        m = max(anova.shape)
        by_term = (len(anova.effects), anova.responses)
        priors = anova_scales.ScalePriors(
            np.zeros(slots), np.zeros((slots, m, m)), np.zeros(by_term), np.zeros(by_term)
        )
        for slot, prior in self._wisharts.items():
            priors.nu[slot] = prior.nu(point)
            priors.scale[slot, : prior.order, : prior.order] = prior.scale(point)
        for term, (shape, scale) in self._gammas.items():
            priors.shape[term] = shape(point)
            priors.rate[term] = anova.effects[term].numerator / scale(point)
        return priors

    def _priors(self, point: Point) -> anova_scales.ScalePriors:
        return self._fixed_priors or self._read_priors(point)

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._anova.log_prior(point)
        priors = self._priors(given)
        for prior in self._wisharts.values():
            density |= prior.log_density(point, given)
        variances = self._anova.variances(point)
        by_term = -(priors.shape * np.log(variances) + priors.rate / variances).sum(1)
        return density | {self._anova.effects[k].precision: by_term[k] for k in self._gammas}

    def _write(self, covariances: Floats, variances: Floats) -> Point:
        changes = {
            prior.name: pack_covariance(covariances[slot, : prior.order, : prior.order].copy())
            for slot, prior in self._wisharts.items()
        }
        for term, name in self._precision_names.items():
            changes[name] = np.log(self._anova.effects[term].numerator / variances[term])
        return changes


class EffectScalesStep(_ScalesStep):
    """Draws the level covariances and the precisions gamma (Volfovsky and Hoff 2014, 2.2).

    Takes `InverseWishart` covariances of the effects of a table of means, and `pm.Gamma` vectors
    that divide an effect's variance for each response.
    """

    name = "effect_scales"

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for rows in tables(graph):
            effects = normal_effects(graph, rows)
            yield list(dict.fromkeys(rv for x in effects for rv in _scales_of(graph, x)))

    def bind(self, graph: ModelGraph) -> None:
        self._bind_scales(graph, self.variables)
        for effect in self._anova.effects:
            if effect.rv in self.variables:
                raise StepDoesNotApply(f"{effect.rv.name} is an effect, not a scale", effect.rv)

    def update(self, point: Point) -> Update:
        anova = self._anova
        scales = anova.covariances(point), anova.variances(point)
        anova_scales.draw_conjugate(
            self.rng, anova.deviations(point), anova.layout, *scales, self._priors(point)
        )
        return self._write(*scales), {}


class MovingScalesStep(_ScalesStep):
    """What a step needs to move effects together with their scales."""

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for rows in tables(graph):
            effects = normal_effects(graph, rows)
            yield list(dict.fromkeys(rv for x in effects for rv in [x.rv, *_scales_of(graph, x)]))

    def _bind_moves(self, graph: ModelGraph, variables: list[Variable]) -> None:
        self._bind_scales(graph, variables)
        rows = self._anova.rows
        for effect in self._anova.effects:
            for scale in _scales_of(graph, effect):
                if scale in self.variables and (
                    effect.rv not in self.variables or effect.mean is not None
                ):
                    raise StepDoesNotApply(f"{effect.rv.name} cannot move with {scale.name}", scale)
        if not self._wisharts and not self._gammas:
            raise StepDoesNotApply("it needs a covariance or a precision to move")
        layout = self._anova.layout
        self._can_shift = np.zeros(len(self._anova.slots), dtype=int)
        for slot, factor in enumerate(layout.factor_of):
            margins = layout.margins[layout.slots[:, factor] == slot, factor]
            # A margin must be there, serve one term, and share its other covariances.
            shared = np.delete(
                layout.slots[layout.slots[:, factor] == slot] == layout.slots[margins], factor, 1
            )
            self._can_shift[slot] = len({-1, *margins}) > len(margins) and shared.all()
        self.require_fixed(rows.mean.rest_parents, "another part of the cell means")

    def log_density(self, point: Point, given: Point) -> Density:
        return super().log_density(point, given) | self._anova.log_likelihood(point, given)


class EffectScalesMove(MovingScalesStep):
    """The group moves (g ab, gamma / g^2), (A ab, A Sigma_a A') and (c Sigma_a, c gamma).

    Where the data say little of a term, it and its prior hold each other in place. These moves
    change both, and hand a term's margins to lower terms. Takes the variables of
    `EffectScalesStep`, and the effects; those with a free scale need a prior mean of zero.
    """

    name = "effect_scales_move"
    is_move = True

    def bind(self, graph: ModelGraph) -> None:
        self._bind_moves(graph, self.variables)
        spread = graph.parents(self._anova.rows.covariance_expression)
        self.require_fixed(spread, "the rows' covariance")

    def update(self, point: Point) -> Update:
        try:
            return self._moved(point), {}
        except FloatingPointError:
            # Far from the posterior, a move can overshoot to a covariance that is singular to
            # working precision. The plain steps bring the chain in.
            return {}, {}

    def _moved(self, point: Point) -> Point:
        anova = self._anova
        after = anova.deviations(point)
        scales = (anova.covariances(point), anova.variances(point))
        anova_moves.move_with_effects(
            self.rng,
            after,
            anova.layout,
            *scales,
            self._priors(point),
            anova.error_precision(point),
            *anova.residuals(point),
            self._can_shift,
        )
        return anova.write(after + anova.centers(point)) | self._write(*scales)
