"""What the steps for symmetric ordinal relations share."""

from pytensor.graph.basic import Variable

from ..core import CheckedStep
from ..graph import Density, GaussianBlock, ModelGraph, Point, StepDoesNotApply
from ..views import CutpointPrior, OrderedRelations, ordered_relations


def free_parts(graph: ModelGraph, relations: OrderedRelations) -> list[Variable]:
    """The free variables among the relations' coefficients, factors and cutpoints."""
    mean = relations.mean
    cutpoints = relations.cutpoints_expression
    factors = mean.cp.variables if mean.cp is not None and relations.is_symmetric else []
    parts = [*mean.coefficients.variables, *factors]
    return [*parts, cutpoints] if cutpoints in graph.model.free_RVs else parts


class OrderedStep(CheckedStep):
    """A step for any `free_parts` of one `SymmetricOrderedProbit`, with their normal priors."""

    divisible = True

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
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
        # The blocks of U and of V, with None for one that this step does not take.
        self._factors: list[GaussianBlock | None] = []
        for rv in mean.cp.factors[1:] if mean.cp is not None else []:
            if rv in mine and graph.transform(rv) is not None:
                raise StepDoesNotApply(f"{rv.name} is constrained by its prior", rv)
            self._factors.append(
                GaussianBlock(graph, [rv], graph.value_shape(rv)[0]) if rv in mine else None
            )
        self._blocks = [x for x in (self._coefficients, *self._factors) if x is not None]
        for prior in (*self._blocks, self._cutpoints):
            if prior is not None:
                self.require_fixed(prior.parents, "another's prior")
        self.require_fixed(
            relations.spread_parents - {relations.cutpoints_expression}, "a cutpoint"
        )

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._relations.log_density(point)
        for block in self._blocks:
            density |= block.log_prior(point, given)
        if self._cutpoints is not None:
            density |= self._cutpoints.log_density(point, given)
        return density
