"""The group move that trades the column means of U and V against the additive effects."""

from collections.abc import Iterator

from pytensor.graph.basic import Variable

from ..core import Accepts, Update
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels.network import shift_factors
from ..views import DirectedNetwork
from ._network_step import DirectedStep


def _node_terms(network: DirectedNetwork) -> tuple[list, ...]:
    mean = network.mean
    return mean.factors.variables, mean.effects.variables, mean.roles.tolist()


class FactorShiftMove(DirectedStep):
    """The translation group moves (U + 1 c', b - V c) and (V + 1 c', a - U c).

    They leave the network's mean as it is. The data cannot tell the column means of the factors
    from additive effects, and updating one given the other crosses that ridge slowly.

    Parameters
    ----------
    vars
        Multiplicative and additive effects in the mean of a `DyadicNormal`: at least U with the
        receiver effects, or V with the sender effects. Several networks may share them.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "factor_shift"
    _proposes = True
    divisible = True
    is_move = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        means = (network.mean for network in cls._networks(graph))
        found = [x for x in means if x.factors.variables and x.effects.variables]
        return map(list, dict.fromkeys((*x.factors.variables, *x.effects.variables) for x in found))

    def _bind_network(self, graph: ModelGraph, network: DirectedNetwork) -> None:
        mean = network.mean
        self._require_among(mean.factors.variables + mean.effects.variables, "a node effect")
        self._factors = self._gaussian(mean.factors, whole=True)
        self._effects = self._gaussian(mean.effects)
        effect_roles = mean.effect_roles(self._effects.variables).tolist()
        # Each factor is paired with the column of the additive effect that has the other role.
        self._shifts = [
            (role, effect_roles.index(1 - role))
            for role in mean.factor_roles(self.variables).tolist()
            if 1 - role in effect_roles
        ]
        if not self._shifts:
            raise StepDoesNotApply("it needs U with receiver effects, or V with sender effects")
        # The move keeps the mean of any other network that has the same terms.
        self._alike = [x for x in self._networks(graph) if _node_terms(x) == _node_terms(network)]
        for other in self._alike:
            for spread in (other.rho_expression, other.sigma2_expression):
                self.require_fixed(graph.parents(spread), f"the errors of {other.rv.name}")

    def feasible(self, point: Point) -> Point:
        for network in self._alike:
            point = network.feasible(point)
        return point

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._density_with(point, given, self._factors, self._effects)
        for network in self._alike:
            density |= {} if network is self._network else network.log_density(point)
        return density

    def update(self, point: Point) -> Update:
        return self._corrected_update(point, lambda proposal: True), {}

    def _corrected_update(self, point: Point, accepts: Accepts) -> Point:
        coupling = self._effects.coupling(self._factors, point)
        changes = {}
        for role, column in self._shifts:
            factors = self._factors.expand(point)
            effects = self._effects.expand(point)
            noise = self.rng.standard_normal(self._factors.width // 2)
            UV, ab = shift_factors(noise, role, column, *factors, *effects, coupling)
            proposal = self._factors.write(UV) | self._effects.write(ab)
            if accepts(point | proposal):
                changes = proposal
                point = point | proposal
        return changes
