"""Extra turns between a network's additive effects and their covariance."""

from collections.abc import Iterator

from pytensor.graph.basic import Variable

from ...distributions.covariance import InverseWishartRV
from ..core import CheckedStep, Update
from ..covariance import InverseWishartStep
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..views import directed_networks
from ._linear_effects_step import LinearEffectsStep

# With more nodes the ties fix the effects so well that their covariance needs no help.
_MAX_NODES = 150


class EffectsCovarianceMove(CheckedStep):
    """Draws Sigma_ab, then (beta, a, b), then Sigma_ab again.

    In a small latent network that covariance mixes the slowest. Reflections keep the effects' sum
    of squares and cannot help it, and these draws cost little beside them.

    Parameters
    ----------
    vars
        The `InverseWishart` covariance first, and then what `LinearEffectsStep` takes.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "effects_covariance"
    divisible = True
    is_move = True
    fuses = (InverseWishartStep, LinearEffectsStep)

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for network in directed_networks(graph):
            effects = network.mean.effects.variables
            if network.constraint is not None and network.nodes <= _MAX_NODES:
                parents = set().union(*map(graph.term_parents, effects))
                for rv in graph.model.free_RVs:
                    if rv in parents and isinstance(rv.owner.op, InverseWishartRV):
                        yield [rv, *effects, *network.mean.coefficients.variables]

    def _attach(self, graph: ModelGraph) -> None:
        # Each part checks its own density.
        self.graph = graph
        self.bind(graph)

    def bind(self, graph: ModelGraph) -> None:
        covariance, *linear = self.variables
        if not any(covariance in graph.term_parents(rv) for rv in linear):
            raise StepDoesNotApply("it needs a covariance, and then the effects that have it")
        self._covariance = InverseWishartStep([covariance], model=graph.model, _graph=graph)
        self._effects = LinearEffectsStep(linear, model=graph.model, _graph=graph)

    def _mismatch(self, point: Point) -> None:
        # The sweep has a step like each part, which is probed, and this move goes with it.
        return None

    def start(self) -> Point:
        return self._effects.start()

    def log_density(self, point: Point, given: Point) -> Density:
        return {}

    def update(self, point: Point) -> Update:
        for part in (self._covariance, self._effects, self._covariance):
            part.rng = self.rng
            point = point | part.update(part.augmented(point))[0]
        return point, {}
