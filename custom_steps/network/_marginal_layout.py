"""A network's parameters as the flat vectors that `MarginalMove` works on."""

import math
from collections.abc import Sequence

import numpy as np
from pytensor.graph.basic import Variable

from ..covariance import GammaPrior, WishartPrior, log_likelihood
from ..graph import Block, Density, GaussianBlock, ModelGraph, Point
from ..kernels import Floats, Integers, inverse, lower_root, whitener
from ..kernels.network import SENDER, marginal
from ..views import DirectedNetwork, Network, PairNetwork


class RowGroup:
    """A block of normal rows, and the prior of their covariance if that moves with them."""

    def __init__(self, block: GaussianBlock, covariance: WishartPrior | GammaPrior | None) -> None:
        self.block = block
        self.covariance = covariance
        self.root_size = 0 if covariance is None else block.width * (block.width + 1) // 2
        # A variance is held as its logarithm, which is twice that of its root.
        self._root_unit = 2 if isinstance(covariance, GammaPrior) else 1

    def root_coordinates(self, point: Point) -> Floats:
        """The log-Cholesky coordinates of the covariance."""
        assert self.covariance is not None
        return point[self.covariance.name].ravel() / self._root_unit

    def write_root(self, coordinates: Floats, point: Point) -> Point:
        assert self.covariance is not None
        name = self.covariance.name
        return {name: (self._root_unit * coordinates).reshape(point[name].shape)}

    def wishart(self, point: Point) -> tuple[float, Floats]:
        """The degrees of freedom and the scale of the covariance's prior."""
        if isinstance(self.covariance, GammaPrior):
            shape, rate = self.covariance.shape_and_rate(point)
            return 2 * float(shape), 2 * rate
        assert self.covariance is not None
        return float(self.covariance.nu(point)), self.covariance.scale(point)

    def log_density(self, point: Point, given: Point) -> Density:
        if self.covariance is None:
            return self.block.log_prior(point, given)
        deviations = self.block.read(point) - self.block.prior(given)[0]
        covariance = np.atleast_2d(self.covariance.value(point))
        rows = log_likelihood(covariance, len(deviations), deviations.T @ deviations)
        return {self.block.variables[0]: rows} | self.covariance.log_density(point, given)


class MarginalLayout:
    """Where each variable lies in the vector of values and in the position.

    The values are the coefficients, the other groups, the mean's remaining variables, and a 1.
    The position has a head that all cells share: the cells' own coordinates, the covariances and
    the groups of one row. Its tail is the nodes' rows, and then the pairs' shared noise.
    """

    def __init__(
        self, graph: ModelGraph, network: Network, coefficients: Block, groups: Sequence[RowGroup]
    ) -> None:
        self.groups = list(groups)
        moving = [rv for group in groups for rv in group.block.variables]
        mean = network.mean
        staying = [x for x in mean.variables if x not in [*moving, *mean.coefficients.variables]]
        self._staying = Block(graph, staying, 1)
        blocks = [*(group.block for group in groups), self._staying]
        self._value_starts = np.cumsum([0, *(block.size for block in blocks)])
        self._one = self._value_starts[-1]
        # The position of each entry of each variable in the vector of values.
        self._places: Point = {}
        for block, start in zip(blocks, self._value_starts, strict=False):
            self._places |= block.write(start + np.arange(block.size).reshape(block.rows, -1))
        self.cells = network.observations().allowed.ties.size
        self.terms = self._terms(network, coefficients)

        self._shapes = np.array([(group.block.rows, group.block.width) for group in groups])
        root_sizes = np.array([group.root_size for group in groups])
        root_ends = marginal.CELL_COORDINATES + root_sizes.cumsum()
        self._root_starts = np.where(root_sizes > 0, root_ends - root_sizes, -1)
        self._white_starts = root_ends[-1] + self._value_starts[:-2]
        self.head_size = root_ends[-1] + sum(x.block.size for x in groups if x.block.rows == 1)
        self.size = root_ends[-1] + self._value_starts[-2]
        self._whites = [
            start + np.arange(math.prod(shape)).reshape(shape)
            for start, shape in zip(self._white_starts, self._shapes, strict=True)
        ]

    def _terms(self, network: Network, coefficients: Block) -> marginal.Terms:
        rows, columns = network.shape[-2:]
        covariates = network.mean.covariates(coefficients.variables)
        design = np.array([network.cells(matrix) for matrix in covariates], float)
        products = (
            self._directed_products(network)
            if isinstance(network, DirectedNetwork)
            else self._pair_products(network)  # type: ignore[arg-type]
        )
        left = np.empty((len(products), rows), np.int64)
        right = np.empty((len(products), columns), np.int64)
        weights = np.empty(len(products), np.int64)
        for k, product in enumerate(products):
            left[k], right[k], weights[k] = product
        is_triangle = network.structure == "undirected"
        widths = np.arange(rows) if is_triangle else np.full(rows, columns)
        return marginal.Terms(design.reshape(-1, self.cells), left, right, weights, widths)

    def _directed_products(self, network: DirectedNetwork) -> list[tuple]:
        mean = network.mean
        one = self._one
        effects = mean.effects.read(self._places).astype(int).T
        products = [
            (effect, one, one) if role == SENDER else (one, effect, one)
            for effect, role in zip(effects, mean.roles, strict=True)
        ]
        U, V = np.split(mean.factors.read(self._places).astype(int).T, 2)
        return products + [(u, v, one) for u, v in zip(U, V, strict=True)]

    def _pair_products(self, network: PairNetwork) -> list[tuple]:
        mean = network.mean
        one = self._one
        products = []
        for rv, axis in mean.sides.items():
            if axis == 1:
                products.append((self._places[rv.name], one, one))
            if axis == 2 or mean.is_symmetric:
                products.append((one, self._places[rv.name], one))
        if mean.product:
            U, other = (self._places[rv.name].T for rv in mean.product)
            for u, v in zip(U, other, strict=True):
                products.append((u, u, v) if mean.is_symmetric else (u, v, one))
        return products

    def values(self, point: Point) -> Floats:
        parts = [group.block.read(point).ravel() for group in self.groups]
        return np.concatenate([*parts, self._staying.read(point)[0], [1.0]])

    def white_places(self, variables: Sequence[Variable]) -> list[Integers]:
        """For each group that has any of these variables, their (rows, columns) in the position."""
        found = []
        for group, places in zip(self.groups, self._whites, strict=True):
            if own := [rv for rv in group.block.variables if rv in variables]:
                found.append(places[:, group.block.positions(own)])
        return found

    def read(self, point: Point) -> tuple[Floats, marginal.Groups]:
        """The position without the cells' parts, and the priors given all else."""
        position = np.zeros(self.size)
        centers = self.values(point)
        widest = self._shapes[:, 1].max()
        roots, scales = np.zeros((2, len(self.groups), widest, widest))
        degrees = np.zeros(len(self.groups))
        for index, group in enumerate(self.groups):
            block = group.block
            mean, precision = block.prior(point)
            covariance = inverse(precision)
            roots[index, : block.width, : block.width] = lower_root(covariance)
            centers[self._span(self._value_starts[index], block.size)] = mean.ravel()
            white = (block.read(point) - mean) @ whitener(covariance).T
            position[self._span(self._white_starts[index], block.size)] = white.ravel()
            if group.covariance is not None:
                span = self._span(self._root_starts[index], group.root_size)
                position[span] = group.root_coordinates(point)
                degrees[index], scales[index, : block.width, : block.width] = group.wishart(point)
        starts = self._value_starts[:-2], self._white_starts, self._root_starts
        return position, marginal.Groups(centers, self._shapes, *starts, roots, degrees, scales)

    def write(self, position: Floats, values: Floats, point: Point) -> Point:
        changes: Point = {}
        for index, group in enumerate(self.groups):
            block = group.block
            own = values[self._span(self._value_starts[index], block.size)]
            changes |= block.write(own.reshape(block.rows, -1))
            if group.covariance is not None:
                span = self._span(self._root_starts[index], group.root_size)
                changes |= group.write_root(position[span], point)
        return changes

    @staticmethod
    def _span(start: int, size: int) -> slice:
        return slice(start, start + size)
