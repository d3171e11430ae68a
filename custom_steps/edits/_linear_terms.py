"""Normal terms as a regression on their linear variables, and those variables' priors."""

import math
from collections.abc import Iterable
from functools import reduce
from itertools import product

import numpy as np
from pytensor.graph.basic import Variable
from scipy import sparse

from ..covariance import log_likelihood
from ..graph import Density, GaussianBlock, Mean, ModelGraph, Point, parameters
from ..kernels import Floats, inverse, modes
from ..kernels.network import unpack_pairs
from ..views import CellRows, DirectedNetwork, Network, arrays


class LinearTerm:
    """A term whose mean is linear in its `coefficients`, among which effects count."""

    rv: Variable
    spread_parents: set[Variable]

    def __init__(self, graph: ModelGraph, mean: Variable, shape: tuple[int, ...]) -> None:
        self._graph = graph
        self._mean = Mean(graph, mean, shape)
        self.coefficients = self._mean.coefficients.variables

    def design(self, variables: list[Variable]) -> sparse.csr_array:
        """What each entry of the variables adds to each cell's mean, as (entries, cells)."""
        cells = math.prod(self._mean.shape)
        rows = []
        for rv in variables:
            if rv in self.coefficients:
                covariates = map(self._counted, self._mean.covariates([rv]))
                rows += [sparse.csr_array(x.reshape(1, -1)) for x in covariates]
            else:
                rows.append(sparse.csr_array((math.prod(self._graph.value_shape(rv)), cells)))
        return sparse.vstack(rows, format="csr")

    def _counted(self, covariate: Floats) -> Floats:
        return covariate

    def grams(self, design: sparse.csr_array) -> Iterable[sparse.csr_array]:
        """The matrices whose sum, with the `weights`, is the precision that the term gives."""
        raise NotImplementedError

    def weights(self, point: Point) -> Floats:
        raise NotImplementedError

    def weighted_errors(self, rng: np.random.Generator, point: Point) -> Floats:
        """The errors times their precision, with any missing ones drawn afresh."""
        raise NotImplementedError

    def log_density(self, point: Point) -> Density:
        raise NotImplementedError


class NetworkTerm(LinearTerm):
    def __init__(self, graph: ModelGraph, network: Network) -> None:
        super().__init__(graph, network.mean_expression, network.shape)
        self.network = network
        self.rv = network.rv
        self.spread_parents = set().union(*map(graph.parents, parameters(network.rv)[1:]))

    def _counted(self, covariate: Floats) -> Floats:
        if self.network.structure != "undirected":
            return covariate
        return np.tril(covariate) + np.tril(covariate, -1).swapaxes(-1, -2)

    def grams(self, design: sparse.csr_array) -> Iterable[sparse.csr_array]:
        yield design @ design.T
        if isinstance(self.network, DirectedNetwork):
            yield design[:, self.network.partners] @ design.T

    def weights(self, point: Point) -> Floats:
        network = self.network
        if isinstance(network, DirectedNetwork):
            rho = network.rho(point)
            return np.array([1, -rho]) / (network.sigma2(point) * (1 - rho**2))
        # The matrix of an undirected network holds each error twice.
        copies = 2 if network.structure == "undirected" else 1
        return np.array([1 / (copies * network.sigma2(point))])

    def weighted_errors(self, rng: np.random.Generator, point: Point) -> Floats:
        return self.weighted(self.network.complete_errors(rng, point), point)

    def weighted(self, errors: Floats, point: Point) -> Floats:
        """Complete errors, as the network lays them out, times their precision."""
        weights = self.weights(point)
        if not isinstance(self.network, DirectedNetwork):
            return weights[0] * errors
        return unpack_pairs(weights[0] * errors + weights[1] * errors[::-1], self.network.nodes)

    def log_density(self, point: Point) -> Density:
        return self.network.log_density(point)


class RowsTerm(LinearTerm):
    def __init__(self, graph: ModelGraph, rows: CellRows) -> None:
        self._data = graph.live_reader(rows.rv)
        super().__init__(graph, parameters(rows.rv)[0], np.shape(self._data({})))
        self._rows = rows
        self.rv = rows.rv
        self.spread_parents = graph.parents(rows.covariance_expression)

    def grams(self, design: sparse.csr_array) -> Iterable[sparse.csr_array]:
        responses = self._rows.shape[-1]
        by_response = [design[:, k::responses] for k in range(responses)]
        return (first @ second.T for first, second in product(by_response, repeat=2))

    def weights(self, point: Point) -> Floats:
        return inverse(np.array(self._rows.covariance(point), float, order="C")).ravel()

    def weighted_errors(self, rng: np.random.Generator, point: Point) -> Floats:
        responses = self._rows.shape[-1]
        errors = self._data({}) - self._rows.row_means(point)
        return errors @ self.weights(point).reshape(responses, responses)

    def log_density(self, point: Point) -> Density:
        rows = self._rows
        return {self.rv: log_likelihood(rows.covariance(point), *rows.scatter(point))}


class FlatPrior:
    """The normal or array normal prior of a variable, for its entries laid end to end."""

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        found = [x for x in arrays(graph) if x.rv is rv and rv not in graph.stand_ins]
        self._array = found[0] if found else None
        if self._array is None:
            self._block = GaussianBlock(graph, [rv], 1)
        self.parents = graph.term_parents(rv) - {rv}

    def mean_and_precision(self, point: Point) -> tuple[Floats, Floats]:
        array = self._array
        if array is None:
            mean, precision = self._block.prior(point)
            return mean[0], precision
        by_mode: list[np.ndarray] = [
            modes.along(modes.precision_of(root), np.eye(size), 0)
            for root, size in zip(array.whiteners(point), array.shape, strict=True)
        ]
        precision = reduce(np.kron, by_mode)  # type: ignore[arg-type]
        return array.mean(point).ravel(), precision / array.sigma2(point)

    def log_density(self, point: Point, given: Point) -> Density:
        if self._array is None:
            return self._block.log_prior(point, given)
        return self._array.log_density(point)
