"""Extra turns between a network's additive effects and their covariance."""

from collections.abc import Iterator

from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._base import CheckedStep, Update
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._linear_effects_step import LinearEffectsStep
from pymc_multiway.custom_steps._model_graph import ModelGraph
from pymc_multiway.custom_steps._network import directed_networks
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps._variance_steps import InverseWishartStep
from pymc_multiway.distributions._inverse_wishart import InverseWishartRV

# With more nodes the ties fix the effects so well that their covariance needs no help.
_MAX_NODES = 150


class EffectsCovarianceMove(CheckedStep):
    """Draws Sigma_ab, then (beta, a, b), then Sigma_ab again.

    In a small latent network that covariance mixes the slowest. Reflections keep the effects' sum
    of squares and cannot help it, and these draws cost little beside them.
    Takes the covariance first, and then what `LinearEffectsStep` takes.
    """

    name = "effects_covariance"
    _divisible = _is_move = True
    _fuses = (InverseWishartStep, LinearEffectsStep)

    @classmethod
    def _candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for network in directed_networks(graph):
            effects = network.mean.effects.variables
            if network.constraint is not None and network.nodes <= _MAX_NODES:
                parents = set().union(*map(graph.term_parents, effects))
                for rv in graph.model.free_RVs:
                    if rv in parents and isinstance(rv.owner.op, InverseWishartRV):
                        yield [rv, *effects, *network.mean.coefficients.variables]

    def _attach(self, graph: ModelGraph) -> None:
        # Each part checks its own density.
        self._graph = graph
        self._bind(graph)

    def _bind(self, graph: ModelGraph) -> None:
        covariance, *linear = self._variables
        if not any(covariance in graph.term_parents(rv) for rv in linear):
            raise StepDoesNotApply("it needs a covariance, and then the effects that have it")
        self._covariance = InverseWishartStep([covariance], model=graph.model, _graph=graph)
        self._effects = LinearEffectsStep(linear, model=graph.model, _graph=graph)

    def _start(self) -> Point:
        return self._effects._start()

    def _log_density(self, point: Point, given: Point) -> Density:
        return {}

    def _update(self, point: Point) -> Update:
        for part in (self._covariance, self._effects, self._covariance):
            part.rng = self.rng
            point, _ = part.step(point)
        return point, {}
