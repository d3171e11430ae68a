"""Updates of the multiplicative effects U and V."""

from collections.abc import Iterator

from pytensor.graph.basic import Variable

from ..core import Update
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels import row_products
from ..kernels.network import draw_factor_columns, shift_factors
from ..views import DirectedNetwork
from ._network_step import DirectedStep


class FactorStep(DirectedStep):
    """Draws each column of U and of V from its normal conditional (Fosdick 2013, C.1.2).

    Takes the n x 2k matrix (U, V), or U and V as separate variables, or one of them.
    """

    name = "factors"
    divisible = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return (network.mean.factors.variables for network in cls._networks(graph))

    def _bind_network(self, graph: ModelGraph, network: DirectedNetwork) -> None:
        self._require_among(network.mean.factors.variables, "a multiplicative effect")
        self._factors = self._gaussian(network.mean.factors, whole=True)
        self._roles = network.mean.factor_roles(self.variables).tolist()

    def log_density(self, point: Point, given: Point) -> Density:
        return self._density_with(point, given, self._factors)

    def update(self, point: Point) -> Update:
        network = self._network
        block = self._factors
        errors = network.complete_errors(self.rng, point)
        spread = (network.rho(point), network.sigma2(point))
        factors = block.read(point)
        mean, precision = block.prior(point)
        for role in self._roles:
            noise = self.rng.standard_normal((block.width // 2, network.nodes))
            gradient = row_products(mean - factors, precision)
            factors = draw_factor_columns(
                noise, errors, *spread, factors, role, gradient, precision, 1.0
            )
        return block.write(factors), {}


class FactorShiftMove(DirectedStep):
    """The translation group moves (U + 1 c', b - V c) and (V + 1 c', a - U c).

    They leave the network's mean as it is. The data cannot tell the column means of the factors
    from additive effects, and updating one given the other crosses that ridge slowly.
    Takes the multiplicative and the additive effects.
    """

    name = "factor_shift"
    divisible = is_move = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for network in cls._networks(graph):
            if network.mean.factors.variables and network.mean.effects.variables:
                yield network.mean.factors.variables + network.mean.effects.variables

    def _bind_network(self, graph: ModelGraph, network: DirectedNetwork) -> None:
        mean = network.mean
        self._require_among(mean.factors.variables + mean.effects.variables, "a node effect")
        self._factors = self._gaussian(mean.factors, whole=True)
        self._effects = self._gaussian(mean.effects)
        effect_roles = mean.effect_roles(self._effects.variables).tolist()
        self._shifts = [
            (role, effect_roles.index(1 - role))
            for role in mean.factor_roles(self.variables).tolist()
            if 1 - role in effect_roles
        ]
        if not self._shifts:
            raise StepDoesNotApply("it needs U with receiver effects, or V with sender effects")

    def log_density(self, point: Point, given: Point) -> Density:
        return self._density_with(point, given, self._factors, self._effects)

    def update(self, point: Point) -> Update:
        coupling = self._effects.coupling(self._factors, point)
        changes = {}
        for role, column in self._shifts:
            factors = self._factors.expand(point)
            effects = self._effects.expand(point)
            noise = self.rng.standard_normal(self._factors.width // 2)
            UV, ab = shift_factors(noise, role, column, *factors, *effects, coupling)
            changes = self._factors.write(UV) | self._effects.write(ab)
            point = point | changes
        return changes, {}
