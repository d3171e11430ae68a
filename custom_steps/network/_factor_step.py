"""Updates of the multiplicative effects U and V."""

from collections.abc import Iterator

from pytensor.graph.basic import Variable

from ..core import Update
from ..graph import Density, ModelGraph, Point
from ..kernels import row_products
from ..kernels.network import draw_factor_columns
from ..views import DirectedNetwork
from ._network_step import DirectedStep


class FactorStep(DirectedStep):
    """Draws each column of U and of V from its normal conditional (Fosdick 2013, C.1.2).

    Parameters
    ----------
    vars
        The n x 2k matrix (U, V) in the mean of a `DyadicNormal`, or U and V as separate variables,
        or one of them.
    model, rng, blocked
        As for `CheckedStep`.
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
