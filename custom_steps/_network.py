"""A `DyadicNormal` variable as the network steps see it, and their base class."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from pytensor.graph.basic import Variable

from pymc_multiway.custom_steps._base import CheckedStep
from pymc_multiway.custom_steps._check import Density, StepDoesNotApply
from pymc_multiway.custom_steps._gaussian import Block, GaussianBlock
from pymc_multiway.custom_steps._live_data import LiveData
from pymc_multiway.custom_steps._model_graph import ModelGraph, parameters
from pymc_multiway.custom_steps._network_mean import NetworkMean
from pymc_multiway.custom_steps._readers import Point
from pymc_multiway.custom_steps.kernels import dyadic_errors
from pymc_multiway.custom_steps.kernels.dyadic_errors import ErrorMoments, error_moments
from pymc_multiway.custom_steps.kernels.jit import Floats
from pymc_multiway.custom_steps.kernels.latent import pack_pairs
from pymc_multiway.distributions._dyadic_normal import DyadicNormalRV
from pymc_multiway.distributions._relations import BinaryRelationsRV


class _Observations:
    """An observed network in the forms that kernels take."""

    def __init__(self, rv: Variable, values: Floats) -> None:
        if not getattr(rv.owner.op, "has_diagonal", False):
            np.fill_diagonal(values, np.nan)
        elif not np.isnan(values.diagonal()).all():
            raise ValueError(
                f"{rv.name} was made as a latent matrix, so its diagonal counts as data. "
                "Set the diagonal to NaN, or give the data as `observed=`."
            )
        if isinstance(rv.owner.op, BinaryRelationsRV):
            if not np.isin(values[~np.isnan(values)], (0, 1)).all():
                raise ValueError(f"{rv.name} must hold 0, 1 or NaN off the diagonal.")
            self.signs = np.nan_to_num(2 * values - 1)
            self.packed_signs = pack_pairs(self.signs)
        else:
            self.values, self.missing = values, np.ascontiguousarray(np.argwhere(np.isnan(values)))


class Network:
    """One n x n `DyadicNormal`: observed, or latent with or without observed signs."""

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        self.rv, self.is_latent = rv, rv in graph.model.free_RVs
        self.constraint = None
        if self.is_latent:
            self.name, self.nodes = graph.value_name(rv), graph.value_shape(rv)[0]
            self.constraint = _constraint(graph, rv)
            if self.constraint is not None:
                self._observations = LiveData(
                    graph, self.constraint, partial(_Observations, self.constraint)
                )
        else:
            self._observations = LiveData(graph, rv, partial(_Observations, rv))
            self.nodes = len(self._observations().values)
        mean, self.rho_expression, self.sigma2_expression = parameters(rv)
        if mean.ndim < 2:
            mean = rv.owner.op.dist_params(rv.owner)[0]
        self.mean = NetworkMean(graph, mean, self.nodes)
        self._rho = graph.reader(self.rho_expression)
        self._sigma2 = graph.reader(self.sigma2_expression)

    def rho(self, point: Point) -> float:
        return float(self._rho(point))

    def sigma2(self, point: Point) -> float:
        return float(self._sigma2(point))

    def signs(self, packed: bool = False) -> Floats:
        """+1 where the latent relation must be positive, -1 where it must not, else 0."""
        if self.constraint is None:
            return np.zeros((2, self.nodes * (self.nodes - 1) // 2) if packed else [self.nodes] * 2)
        observations = self._observations()
        return observations.packed_signs if packed else observations.signs

    def relations(self, point: Point) -> Floats:
        if self.is_latent:
            return np.ascontiguousarray(point[self.name])
        return self._observations().values

    def errors(self, point: Point) -> Floats:
        """Relations less their mean, with NaN in missing cells."""
        mean = self.mean(point)
        return np.subtract(self.relations(point), mean, out=mean)

    def moments(self, point: Point) -> ErrorMoments:
        return error_moments(self.errors(point))

    def weighted_errors(
        self, rng: np.random.Generator, point: Point, rho: float, sigma2: float
    ) -> Floats:
        """The gradient of the log density in the mean, with missing cells drawn afresh.

        Drawing them, updating given them and dropping them is a Gibbs step on a larger space.
        """
        errors = self.errors(point)
        if not self.is_latent:
            missing = self._observations().missing
            noise = rng.standard_normal(len(missing))
            dyadic_errors.impute_errors_in_place(noise, errors, missing, rho, sigma2)
        return dyadic_errors.weigh_errors(errors, rho, sigma2)

    def log_density(self, point: Point) -> Density:
        density = {self.rv: self.moments(point).log_density(self.rho(point), self.sigma2(point))}
        if self.constraint is not None:
            violated = (self.signs() * self.relations(point) < 0).any()
            density[self.constraint] = -np.inf if violated else 0.0
        return density


def _constraint(graph: ModelGraph, latent: Variable) -> Variable | None:
    for rv in graph.model.observed_RVs:
        is_binary = isinstance(rv.owner.op, BinaryRelationsRV) and rv.ndim == 2
        if is_binary and parameters(rv)[0] is latent:
            return rv
    return None


def require_plain_constraints(graph: ModelGraph) -> None:
    """No sampler can move under observed signs unless it knows whose signs they are."""
    known = [network.constraint for network in networks(graph)]
    for rv in graph.model.observed_RVs:
        is_binary = isinstance(rv.owner.op, BinaryRelationsRV)
        if is_binary and rv not in known and graph.term_parents(rv):
            raise ValueError(
                f"{rv.name} must be the one BinaryRelations of an n x n DyadicNormal, not of an "
                "expression or another distribution. Put a threshold in the DyadicNormal's mean."
            )


def networks(graph: ModelGraph) -> list[Network]:
    return [
        graph.once(Network, rv)
        for rv in graph.model.basic_RVs
        if isinstance(rv.owner.op, DyadicNormalRV)
        and rv.ndim == 2
        and graph.model.rvs_to_transforms.get(rv) is None
        and (rv.owner.op.has_diagonal or rv in graph.model.observed_RVs)
    ]


class NetworkStep(CheckedStep):
    """A step for variables of one network, found as `_network` before `_bind_network` runs."""

    def _bind(self, graph: ModelGraph) -> None:
        mine = set(self._variables)
        found = [network for network in networks(graph) if mine & graph.term_parents(network.rv)]
        if not found:
            raise StepDoesNotApply(f"no DyadicNormal depends on {self._variables[0].name}")
        self._network = next((network for network in found if network.rv in mine), found[0])
        self._bind_network(graph, self._network)

    def _bind_network(self, graph: ModelGraph, network: Network) -> None:
        raise NotImplementedError

    def _start(self) -> Point:
        point, network = self._graph.initial_point, self._network
        return point if network.constraint is None else {**point, network.name: network.signs() / 2}

    def _require_among(self, allowed: Sequence[Variable], role: str) -> None:
        for rv in self._variables:
            if rv not in allowed:
                raise StepDoesNotApply(f"{rv.name} is not {role} of {self._network.rv.name}", rv)

    def _require_latent(self) -> None:
        if not self._network.is_latent or self._network.rv not in self._variables:
            raise StepDoesNotApply(f"it needs {self._network.rv.name} as a latent variable")

    def _gaussian(self, block: Block, whole: bool = False) -> GaussianBlock:
        """This step's part of a block of the mean; `whole` keeps the rest's columns as well."""
        graph, network = self._graph, self._network
        mine = [rv for rv in block.variables if rv in self._variables]
        gaussian = GaussianBlock(graph, block.variables if whole else mine, block.rows, mine)
        self._require_fixed(gaussian.parents, f"the prior of {', '.join(rv.name for rv in mine)}")
        spread = graph.parents(network.rho_expression) | graph.parents(network.sigma2_expression)
        self._require_fixed(spread, f"the error covariance of {network.rv.name}")
        return gaussian
