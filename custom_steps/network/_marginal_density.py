"""Reading a network's density, with Z integrated out, from the model."""

import numpy as np
from pytensor.graph.basic import Variable

from ..covariance import GammaPrior, Uses, WishartPrior, covariance_expressions
from ..graph import (
    Block,
    Density,
    GaussianBlock,
    ModelGraph,
    Path,
    Point,
    ScalarPrior,
    StepDoesNotApply,
    joint_rows,
)
from ..kernels import Floats
from ..kernels.network import marginal
from ..views import Network
from ._marginal_cells import MarginalCells
from ._marginal_groups import PathGroup, RowGroup
from ._marginal_layout import MarginalLayout
from ._network_step import NetworkStep


def _covariance_of(graph: ModelGraph, rv: Variable) -> Variable | None:
    """The free variable that is the covariance or the variance of this normal term alone."""
    for expression in covariance_expressions(graph):
        if expression in graph.model.free_RVs and Uses(graph, expression).terms == {rv}:
            return expression
    return None


def _blocks_of(network: Network) -> list[Block]:
    """Every block of the mean, the coefficients first."""
    mean = network.mean
    factors = mean.factors if isinstance(mean.factors, list) else [mean.factors]
    return [*mean.linear, *factors]


def _uniform_persistence(graph: ModelGraph, network: Network, path: Path) -> ScalarPrior | None:
    """The prior of a path's persistence, if it is uniform and serves only this network's paths."""
    rv = path.persistence_expression
    if rv not in graph.model.free_RVs:
        return None
    sharing = [x for x in network.mean.paths.paths if x.persistence_expression is rv]
    prior = ScalarPrior(graph, rv, [x.rv for x in sharing])
    is_in_spread = any(rv in graph.parents(x.spread_expression) for x in sharing)
    return None if prior.uniform_bounds is None or is_in_spread else prior


def movable_variables(graph: ModelGraph, network: Network) -> list[Variable]:
    """A latent Z, the mean's variables, the covariances of both, and the persistences of paths."""
    terms = network.mean.paths
    in_mean = network.mean.variables + terms.variables
    covariances = [_covariance_of(graph, rv) for rv in [*in_mean, network.rv]]
    uniform = [x for x in terms.paths if _uniform_persistence(graph, network, x) is not None]
    return [
        *[network.rv] * network.is_latent,
        *in_mean,
        *(rv for rv in covariances if rv is not None and rv.ndim != 1),
        *dict.fromkeys(path.persistence_expression for path in uniform),
    ]


class MarginalDensityStep(NetworkStep[Network]):
    """Binds the `_layout` of the parameters and the `_cells`, and states their density."""

    def _bind_network(self, graph: ModelGraph, network: Network) -> None:
        if network.is_latent:
            self._require_latent()
        self._require_among(movable_variables(graph, network), "a term or a variance")
        if network.rho_expression is not None:
            self.require_fixed(graph.parents(network.rho_expression), "rho")
        mine = [rv for rv in network.mean.coefficients.variables if rv in self.variables]
        groups = self._groups(graph, network)
        self._layout = MarginalLayout(graph, network, Block(graph, mine, 1), groups)
        self._variance = self._error_variance(graph, network)
        self._cells = MarginalCells(graph, network, self._variance)
        self._require_fixed_offset()

    def _groups(self, graph: ModelGraph, network: Network) -> list[RowGroup]:
        """The groups of this step's variables in the mean, the coefficients first."""
        mean = network.mean
        rows = {rv: block.rows for block in _blocks_of(network) for rv in block.variables}
        rows |= {} if mean.paths.weights is None else {mean.paths.weights: 1}
        blocks = [([rv], count) for rv, count in rows.items() if rv in self.variables]
        for joint in joint_rows(graph):
            # Columns of one covariance are correlated, so they make one group.
            if together := [x for x in blocks if x[0][0] in joint.columns]:
                blocks = [x for x in blocks if x not in together]
                blocks.append(([x[0][0] for x in together], together[0][1]))
        paths = [path for path in mean.paths.paths if path.rv in self.variables]
        if not blocks and not paths:
            raise StepDoesNotApply("it needs a term in the mean")
        blocks.sort(key=lambda block: block[1] > 1)
        groups = [self._group(graph, GaussianBlock(graph, *x, is_joint=True)) for x in blocks]
        groups += [self._path_group(graph, path) for path in paths]
        used = {rv for x in groups if x.covariance is not None for rv in x.covariance.variables}
        # A persistence can move only if all its paths do.
        staying = {path.persistence_expression for path in mean.paths.paths if path not in paths}
        used |= {path.persistence_expression for path in paths} - staying
        allowed = [network.rv, network.sigma2_expression, *mean.variables, *mean.paths.variables]
        self._require_among([*allowed, *used], "the covariance or persistence of a moving term")
        return groups

    def _path_group(self, graph: ModelGraph, path: Path) -> PathGroup:
        covariance: WishartPrior | GammaPrior | None = None
        persistence = None
        spread_parents = graph.parents(path.spread_expression)
        persistence_parents = graph.parents(path.persistence_expression)
        rv = path.spread_expression
        if rv in self.variables and _covariance_of(graph, path.rv) is rv:
            covariance = (WishartPrior if path.spread_expression.ndim else GammaPrior)(graph, rv)
            self._require_outside_mean(rv)
            spread_parents = covariance.parents
        if path.persistence_expression in self.variables:
            persistence = _uniform_persistence(graph, self._network, path)
            persistence_parents = persistence_parents if persistence is None else set()
        self.require_fixed(spread_parents | persistence_parents, f"the prior of {path.rv.name}")
        return PathGroup(graph, path, covariance, persistence)

    def _group(self, graph: ModelGraph, block: GaussianBlock) -> RowGroup:
        rv = block.variables[0]
        self._joints |= {block.joint} if block.joint is not None else set()
        covariance = _covariance_of(graph, rv)
        if covariance is None or covariance not in self.variables:
            self.require_fixed(block.parents, f"the prior of {rv.name}")
            return RowGroup(block, None)
        prior = (WishartPrior if covariance.ndim else GammaPrior)(graph, covariance)
        if (prior.order if isinstance(prior, WishartPrior) else 1) != block.width:
            raise StepDoesNotApply(f"{covariance.name} is not the covariance of a row", covariance)
        others = Uses(graph, covariance).parents - {rv} | prior.parents
        self.require_fixed(others, f"the prior of {rv.name}")
        self._require_outside_mean(covariance)
        return RowGroup(block, prior)

    def _error_variance(self, graph: ModelGraph, network: Network) -> GammaPrior | None:
        variance = network.sigma2_expression
        if variance not in self.variables:
            self.require_fixed(graph.parents(variance), "the error variance")
            return None
        prior = GammaPrior(graph, variance)
        self.require_fixed(prior.parents, f"the prior of {variance.name}")
        self._require_outside_mean(variance)
        return prior

    def _require_outside_mean(self, rv: Variable) -> None:
        if rv in self._network.mean.parents:
            raise StepDoesNotApply(f"the mean also depends on {rv.name}", rv)

    def _require_fixed_offset(self) -> None:
        """The kernels' terms must be the mean's. Both are polynomials, so one probe shows it."""
        rng = np.random.default_rng(0)
        start = self.graph.initial_point
        shifted = dict(start)
        for group in self._layout.groups:
            values = group.block.read(start)
            shifted |= group.block.write(values + rng.standard_normal(values.shape))
        (_, before), (mean, after) = map(self._mean_and_offset, (start, shifted))
        if not np.allclose(before, after, rtol=0, atol=1e-10 * np.abs(mean).max()):
            raise StepDoesNotApply("the mean is not a sum of terms that it knows")

    def _mean_and_offset(self, point: Point) -> tuple[Floats, Floats]:
        """The cells of the mean, and what is left of them without the layout's terms."""
        mean = self._network.cells(self._network.mean(point))
        negated_offset = -mean
        marginal.add_terms(negated_offset, self._layout.terms, self._layout.values(point))
        return mean, -negated_offset

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._network.log_density(point)
        for group in self._layout.groups:
            density |= group.log_density(point, given)
        if self._variance is not None:
            density |= self._variance.log_density(point, given)
        return density

    def _read(self, point: Point) -> tuple[Floats, marginal.Target]:
        """The point as a position, with fresh shared noise, and the density that it has."""
        layout = self._layout
        mean, offset = self._mean_and_offset(point)
        cells, coordinates, shared_noise = self._cells.read(self.rng, point, mean, offset)
        position, groups = layout.read(point)
        position[: marginal.CELL_COORDINATES] = coordinates
        target = marginal.Target(layout.terms, groups, cells)
        return np.concatenate([position, shared_noise]), target

    def _write(self, position: Floats, target: marginal.Target, point: Point) -> Point:
        """The variables at a position, with Z drawn afresh."""
        values = marginal.values_at(position, target.groups)
        mean = target.cells.offset.copy()
        marginal.add_terms(mean, target.terms, values)
        changes = self._cells.write(self.rng, mean, position, target.cells)
        return {} if changes is None else changes | self._layout.write(position, values, point)
