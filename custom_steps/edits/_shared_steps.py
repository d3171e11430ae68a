"""Updates of the mean that several directed networks share."""

from collections.abc import Iterator, Sequence

import numpy as np
from pytensor.graph.basic import Variable
from scipy.linalg import cho_solve

from ..core import CheckedStep, Update
from ..graph import Density, GaussianBlock, ModelGraph, Point, StepDoesNotApply, parameters
from ..kernels import Floats, modes, row_products
from ..kernels.network import draw_factor_columns, pack_pairs, reflect_latent_in_place, unpack_pairs
from ..views import DirectedNetwork
from ._joint_linear_step import JointLinearStep, sharing_networks
from ._linear_terms import NetworkTerm


def _directed(graph: ModelGraph) -> list[DirectedNetwork]:
    return [x for x in sharing_networks(graph) if isinstance(x, DirectedNetwork)]


class SharedFactorStep(CheckedStep):
    """Draws U and V, as `FactorStep` does, where several directed networks have the same U V'.

    Their errors are pooled into those of one network, whose likelihood for U and V is the same.

    Parameters
    ----------
    vars
        As for `FactorStep`. Each network may have its own rho and variance.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "shared_factors"
    divisible = True

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        found = [tuple(network.mean.factors.variables) for network in _directed(graph)]
        return (list(x) for x in dict.fromkeys(found) if found.count(x) > 1)

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        found = [x for x in _directed(graph) if mine <= set(x.mean.factors.variables)]
        if not found:
            raise StepDoesNotApply("it takes the multiplicative effects of several networks")
        mean = found[0].mean
        self.networks = [x for x in found if x.mean.factors.variables == mean.factors.variables]
        self._block = GaussianBlock(graph, mean.factors.variables, mean.nodes, self.variables)
        self._roles = mean.factor_roles(self.variables).tolist()
        self.require_fixed(self._block.parents, "the prior of the factors")
        for network in self.networks:
            for spread in parameters(network.rv)[1:]:
                self.require_fixed(graph.parents(spread), f"the errors of {network.rv.name}")

    def feasible(self, point: Point) -> Point:
        for network in self.networks:
            point = network.feasible(point)
        return point

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._block.log_prior(point, given)
        for network in self.networks:
            density |= network.log_density(point)
        return density

    def _pooled(self, point: Point, errors: Sequence[Floats]) -> tuple[Floats, float, float]:
        """The packed errors, the rho and the variance of the one network."""
        pulls = np.zeros(())
        own = 0.0
        reverse = 0.0
        for network, packed in zip(self.networks, errors, strict=True):
            rho = network.rho(point)
            weight = 1 / (network.sigma2(point) * (1 - rho**2))
            layers = packed.reshape(2, -1, network.nodes * (network.nodes + 1) // 2)
            total = layers.sum(1)
            pulls = pulls + weight * (total - rho * total[::-1])
            own += weight * layers.shape[1]
            reverse += weight * rho * layers.shape[1]
        rho = reverse / own
        sigma2 = 1 / (own * (1 - rho**2))
        return sigma2 * (pulls + rho * pulls[::-1]), rho, sigma2

    def scan(self, point: Point, errors: Sequence[Floats], is_reflection: bool) -> Point:
        """Draw or reflect each column in turn, given each network's complete errors."""
        block = self._block
        pooled = self._pooled(point, errors)
        factors = block.read(point)
        mean, precision = block.prior(point)
        shape = block.width // 2, block.rows
        for role in self._roles:
            noise = np.zeros(shape) if is_reflection else self.rng.standard_normal(shape)
            gradient = row_products(mean - factors, precision)
            reach = 2.0 if is_reflection else 1.0
            factors = draw_factor_columns(noise, *pooled, factors, role, gradient, precision, reach)
        return block.write(factors)

    def update(self, point: Point) -> Update:
        errors = [network.complete_errors(self.rng, point) for network in self.networks]
        return self.scan(point, errors, is_reflection=False), {}


class SharedOverrelaxationMove(CheckedStep):
    """`OverrelaxationMove` for directed latent networks that share variables in their means.

    Parameters
    ----------
    vars
        Each latent Z, the variables of `JointLinearStep`, and any of `SharedFactorStep`.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "shared_overrelaxation"
    divisible = True
    is_move = True
    fuses = JointLinearStep, SharedFactorStep
    _passes = (4, 10)

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for linear in JointLinearStep.candidates(graph):
            found = [x for x in sharing_networks(graph) if x.mean.parents.intersection(linear)]
            if found and all(x.constraint is not None and x in _directed(graph) for x in found):
                first = found[0].mean.parents
                shared = [x for x in SharedFactorStep.candidates(graph) if first.issuperset(x)]
                yield [*(x.rv for x in found), *linear, *(shared[0] if shared else [])]

    def _attach(self, graph: ModelGraph) -> None:
        # The parts check their own densities.
        self.graph = graph
        self.bind(graph)

    def _mismatch(self, point: Point) -> None:
        # The sweep has a step like each part, which is probed, and this move goes with it.
        return None

    def bind(self, graph: ModelGraph) -> None:
        self._networks = [x for x in _directed(graph) if x.rv in self.variables]
        for network in self._networks:
            if set(graph.terms_of([network.rv])) != {network.rv, network.constraint}:
                raise StepDoesNotApply(f"more than its ties depend on {network.rv.name}")
        rest = [rv for rv in self.variables if all(rv is not x.rv for x in self._networks)]
        factors = [rv for rv in rest if any(rv in x.mean.factors.variables for x in self._networks)]
        linear = [rv for rv in rest if rv not in factors]
        if not linear:
            raise StepDoesNotApply("it needs a linear term in the means")
        options = {"model": graph.model, "_graph": graph}
        self._linear = JointLinearStep(linear, **options)
        self._factors = SharedFactorStep(factors, **options) if factors else None
        terms = self._linear.terms
        self._terms = [term for term in terms if isinstance(term, NetworkTerm)]
        is_whole = (
            len(terms) == len(self._terms) and [x.network for x in self._terms] == self._networks
        )
        if not is_whole or (self._factors is not None and self._factors.networks != self._networks):
            raise StepDoesNotApply("it needs the latent matrix of every network that shares")

    def log_density(self, point: Point, given: Point) -> Density:
        return {}

    def update(self, point: Point) -> Update:
        linear = self._linear
        networks = self._networks
        mean, prior_precision, precision = linear.normal_parts(point)
        root = modes.lower_root(precision)
        limits = [network.limits(self.rng, point) for network in networks]
        latents = [pack_pairs(network.relations(point)) for network in networks]
        spares = [
            self.rng.exponential(2 * x.sigma2(point) * (1 - x.rho(point) ** 2), latent.shape[1])
            for x, latent in zip(networks, latents, strict=True)
        ]

        def errors_of(k: int) -> Floats:
            errors = latents[k].copy()
            networks[k].mean.subtract_from(errors, point)
            return errors

        for _ in range(self.rng.integers(*self._passes, endpoint=True)):
            values = linear.block.read(point)[0]
            gradient = prior_precision @ (mean - values)
            for k, network in enumerate(networks):
                errors = errors_of(k)
                rho = network.rho(point)
                reflect_latent_in_place(
                    spares[k], latents[k], errors, limits[k], network.nodes, rho
                )
                gradient += linear.designs[k] @ self._terms[k].weighted(errors, point).ravel()
            point = point | linear.block.write(values[None] + 2 * cho_solve((root, True), gradient))
            if self._factors is not None:
                every = [errors_of(k) for k in range(len(networks))]
                point = point | self._factors.scan(point, every, is_reflection=True)
        for network, latent in zip(networks, latents, strict=True):
            point = point | network.write(unpack_pairs(latent, network.nodes))
        return point, {}
