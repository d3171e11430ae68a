"""Updates of the covariances and precisions of an ANOVA's effects."""

from collections.abc import Iterator

import numpy as np
from pymc.logprob.transforms import LogTransform
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import GammaRV

from ..core import CheckedStep, Update
from ..covariance import WishartPrior
from ..graph import Density, ModelGraph, Point, Reader, StepDoesNotApply, parameters, require_prior
from ..kernels import Floats, pack_covariance
from ..kernels.table import anova_scales
from ._anova import Anova, Effect, normal_effects, tables


def scales_of(graph: ModelGraph, effect: Effect) -> list[Variable]:
    """The free variables among an effect's covariances and its precision."""
    return [x for x in [*effect.covariances, effect.precision] if x in graph.model.free_RVs]


class ScalesStep(CheckedStep):
    """A step that draws covariances and precisions of the effects of one table."""

    divisible = True

    def _bind_scales(self, graph: ModelGraph, variables: list[Variable]) -> None:
        mine = set(variables)
        for rows in tables(graph):
            effects = [
                effect
                for effect in normal_effects(graph, rows)
                if effect.rv in mine or not mine.isdisjoint(scales_of(graph, effect))
            ]
            if effects:
                break
        else:
            raise StepDoesNotApply("it takes covariances and precisions of a table's effects")
        self._anova = anova = Anova(graph, rows, effects)
        # The priors of the covariances that are drawn, by slot.
        self._wisharts: dict[int, WishartPrior] = {}
        # The readers of the shape and the scale of the precisions that are drawn, by term.
        self._gammas: dict[int, list[Reader]] = {}
        # The variables behind all else in the effects' priors, which must stay fixed.
        given: set[Variable] = set()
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
        scales = self._drawn_scales()
        for rv in variables:
            if scales.count(rv) != 1 and rv not in [x.rv for x in effects]:
                raise StepDoesNotApply(f"{rv.name} does not serve one factor or one term", rv)
        hyperparameters = set().union(*(graph.term_parents(rv) - {rv} for rv in scales))
        self.require_fixed(given | hyperparameters, "another part of the prior")
        self._fixed_priors = None if hyperparameters else self._read_priors({})
        self._precision_names = {k: graph.value_name(effects[k].precision) for k in self._gammas}

    def _drawn_scales(self) -> list[Variable]:
        """The covariances that this step draws, by slot, and then its precisions, by term."""
        covariances = [self._anova.slots[slot][1] for slot in self._wisharts]
        precisions = [self._anova.effects[term].precision for term in self._gammas]
        return covariances + precisions

    def _read_priors(self, point: Point) -> anova_scales.ScalePriors:
        """The scales' priors for the kernels, with zeros for a scale that is not drawn."""
        anova = self._anova
        slots = len(anova.slots)
        levels = max(anova.shape)
        by_term = (len(anova.effects), anova.responses)
        priors = anova_scales.ScalePriors(
            nu=np.zeros(slots),
            scale=np.zeros((slots, levels, levels)),
            shape=np.zeros(by_term),
            rate=np.zeros(by_term),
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
        for term in self._gammas:
            density[self._anova.effects[term].precision] = by_term[term]
        return density

    def _write(self, covariances: Floats, variances: Floats) -> Point:
        """The drawn scales in PyMC's coordinates, from the kernels' arrays."""
        changes = {
            prior.name: pack_covariance(covariances[slot, : prior.order, : prior.order].copy())
            for slot, prior in self._wisharts.items()
        }
        for term, name in self._precision_names.items():
            changes[name] = np.log(self._anova.effects[term].numerator / variances[term])
        return changes


class EffectScalesStep(ScalesStep):
    """Draws the level covariances and the precisions gamma (Volfovsky and Hoff 2014, 2.2).

    Parameters
    ----------
    vars
        `InverseWishart` covariances of the effects of a table of means, and `pm.Gamma` vectors that
        divide an effect's variance for each response.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "effect_scales"

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for rows in tables(graph):
            variables = []
            for effect in normal_effects(graph, rows):
                variables += scales_of(graph, effect)
            yield list(dict.fromkeys(variables))

    def bind(self, graph: ModelGraph) -> None:
        self._bind_scales(graph, self.variables)
        for effect in self._anova.effects:
            if effect.rv in self.variables:
                raise StepDoesNotApply(f"{effect.rv.name} is an effect, not a scale", effect.rv)

    def update(self, point: Point) -> Update:
        anova = self._anova
        covariances = anova.covariances(point)
        variances = anova.variances(point)
        deviations = anova.deviations(point)
        priors = self._priors(point)
        anova_scales.draw_conjugate(
            self.rng, deviations, anova.layout, covariances, variances, priors
        )
        return self._write(covariances, variances), {}
