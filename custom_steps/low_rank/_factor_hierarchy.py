"""The normal-inverse-Wishart prior of a factor matrix's rows."""

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import MvNormalRV

from ..covariance import WishartPrior, log_likelihood
from ..graph import Density, ModelGraph, Point, StepDoesNotApply, parameters
from ..kernels import Floats, rescale_covariance
from ..kernels.low_rank import fill_hierarchy_orbits


def _is_diagonal(matrix: Floats | None) -> bool:
    return matrix is not None and not (matrix - np.diag(matrix.diagonal())).any()


class Hierarchy:
    """U ~ Normal(mu, Psi), mu ~ Normal(0, Psi), Psi ~ InverseWishart(nu, a diagonal matrix).

    Rescaling a column of U takes mu and Psi along, so only the prior of Psi changes.
    """

    def __init__(self, graph: ModelGraph, rv: Variable) -> None:
        if not isinstance(rv.owner.op, MvNormalRV):
            raise StepDoesNotApply(f"the rows of {rv.name} are not multivariate normal", rv)
        mu, Psi = parameters(rv)
        is_nested = {mu, Psi} <= set(graph.model.free_RVs)
        if not is_nested or not isinstance(mu.owner.op, MvNormalRV) or parameters(mu)[1] is not Psi:
            raise StepDoesNotApply(f"{rv.name} has no normal-inverse-Wishart prior", rv)
        self.wishart = WishartPrior(graph, Psi)
        center = graph.constant(parameters(mu)[0])
        is_plain = graph.transform(rv) is None and graph.transform(mu) is None and mu.ndim == 1
        if (
            center is None
            or center.any()
            or not is_plain
            or not _is_diagonal(graph.constant(parameters(Psi)[1]))
        ):
            raise StepDoesNotApply(f"the prior of {rv.name} is not centred and diagonal", rv)
        self.factor = rv
        self.hyperparameters = [mu, Psi]
        self.variables = [rv, mu, Psi]
        self.parents = self.wishart.parents
        self.scale = np.array(self.wishart.scale({}), float, order="C")
        self.factor_name = graph.value_name(rv)
        self.mean_name = graph.value_name(mu)

    def log_density(self, point: Point, given: Point) -> Density:
        U = point[self.factor_name]
        mu = point[self.mean_name]
        Psi = self.wishart.value(point)
        density = {
            self.factor: log_likelihood(Psi, len(U), (U - mu).T @ (U - mu)),
            self.hyperparameters[0]: log_likelihood(Psi, 1, np.outer(mu, mu)),
        }
        return density | self.wishart.log_density(point, given)

    def fill_orbits(self, orbits: Floats, point: Point) -> None:
        """Write into each row of `orbits` the `Orbit` along which one column is rescaled."""
        wishart = self.wishart
        fill_hierarchy_orbits(orbits, point[wishart.name], float(wishart.nu(point)), self.scale)

    def rescaled(self, point: Point, scales: Floats) -> Point:
        """U, mu and Psi, after each column of U is multiplied by its scale."""
        return {
            self.factor_name: point[self.factor_name] * scales,
            self.mean_name: point[self.mean_name] * scales,
            self.wishart.name: rescale_covariance(point[self.wishart.name], scales),
        }
