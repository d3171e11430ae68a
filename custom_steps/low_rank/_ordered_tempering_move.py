"""The search and the jumps among the modes of a CP product in ordinal relations."""

import math
from collections.abc import Iterator

import numpy as np
from pytensor.graph.basic import Variable
from scipy.special import ndtri

from ..core import RandomWalk
from ..graph import Density, GaussianBlock, ModelGraph, Point, StepDoesNotApply
from ..kernels import Floats, Integers
from ..kernels.low_rank import ordered_hamiltonian as kernels
from ..views import CutpointPrior, OrderedRelations, ordered_relations
from ._ordered_step import free_parts
from ._stacked_factors import StackedFactors, with_hierarchies
from ._tempering import TemperingMove

_LEAPS = 6
# Each sweep's own trajectory is longer, to follow the ridge of the cutpoints and a flat factor.
_LEAPING_A_SWEEP = 1.6e6
_LEAPS_A_SWEEP = 16, 48
_TARGET_ACCEPTANCE = 0.75
_STAGES = 10
# U serves two modes, and V one.
_USES = np.array([2.0, 1.0])
# A search starts from this power of the likelihood, at which weak components have no pattern.
_LOWEST_POWER = 0.1


class _NullModel:
    """The probit with a mean of zero, which gives rough scales that depend on the data alone."""

    def __init__(self, codes: Integers, counts: Integers, design: Floats, rank: int) -> None:
        shares = (counts + 0.5) / (counts + 0.5).sum()
        self.cutpoints = ndtri(shares.cumsum()[:-1])
        heights = np.exp(-(self.cutpoints**2) / 2) / math.sqrt(2 * math.pi)
        # The cutpoints' centre is their mean under these weights.
        self.weights = heights / heights.sum()

        def slopes(motion: Floats | float) -> Floats:
            """The change of each level's log probability when the cutpoints move like this."""
            return np.diff(heights * motion, prepend=0, append=0) / shares

        curvatures = slopes(1.0) ** 2 + slopes(self.cutpoints)
        by_cell = np.where(codes >= 0, curvatures[codes], 0.0)
        by_pair = by_cell.sum(0)
        nodes = round(math.sqrt(2 * by_pair.size + 0.25) + 0.5)
        by_node = sum(np.bincount(ends, by_pair, nodes) for ends in np.tril_indices(nodes, -1))
        stretch = counts @ slopes(self.cutpoints - self.weights @ self.cutpoints) ** 2
        self.mean_curvature = by_cell.mean()
        self.information = np.concatenate(
            [
                np.repeat(np.append(by_node, by_cell.sum(1)), rank),
                design**2 @ by_cell.ravel(),
                [by_cell.sum(), stretch if self.cutpoints.size > 1 else np.inf],
            ]
        )


class _OrderedLandscape:
    """The density of a position of `ordered_hamiltonian`, given the cutpoints' relative gaps."""

    def __init__(self, move: "OrderedTemperingMove", point: Point, is_start: bool) -> None:
        relations = move._relations
        coefficients = move._coefficients
        self._move = move
        self._factors = factors = move._factors
        self._rows = factors.priors(point)
        self._information = move._null.information.copy()
        cutpoints = relations.edges(point)[1:-1]
        cutpoint_prior = 0.0, 0.0
        if move._cutpoints is None:
            self._information[-2:] = np.inf
        else:
            cutpoint_prior = move._cutpoints.mean_and_precision(point)
            cutpoints = move._null.cutpoints if is_start else cutpoints
        mean, precision = coefficients.prior(point)
        self._linear = kernels.LinearPriors(mean[0], precision, *cutpoint_prior)
        centre = move._null.weights @ cutpoints
        levels = relations.levels().codes
        self._cells = kernels.Cells(levels, move._offset(point), move._design, cutpoints - centre)
        parts = factors.read(point).ravel(), coefficients.read(point)[0], [centre, 0.0]
        self.state = np.concatenate(parts)

    def _trajectories(self, state: Floats, powers: Floats, leaps: int) -> tuple[Floats, float]:
        move = self._move
        problem = self._cells, self._information, self._rows, self._linear
        return kernels.trajectories_in_place(move.rng, powers, move._width, leaps, state, *problem)

    def _stacked(self, state: Floats) -> Floats:
        return state[: self._factors.size].reshape(-1, self._factors.rank)

    def refresh(self, state: Floats) -> float:
        (log_likelihood,), acceptance = self._trajectories(state, np.ones(1), self._move._leaps)
        self._move._adapt(acceptance - _TARGET_ACCEPTANCE)
        return float(log_likelihood)

    def walk(self, state: Floats, powers: Floats) -> Floats:
        return self._trajectories(state, powers, _LEAPS)[0]

    def settle(self, state: Floats, updates: int, is_new: bool) -> float:
        """Slow cooling favours wide modes, which a chain that starts cold often misses."""
        cooling = np.geomspace(_LOWEST_POWER if is_new else 0.5, 1, updates * 7 // 10)
        powers = np.append(cooling, np.ones(updates - cooling.size))
        log_masses = []
        for stage in np.array_split(powers, _STAGES):
            log_likelihoods, acceptance = self._trajectories(state, stage, _LEAPS)
            self._move._width *= math.exp(acceptance - _TARGET_ACCEPTANCE)
            log_masses.append(log_likelihoods.mean() - self._complexity(state))
            self._factors.rebalance(self._move.rng, self._stacked(state), self._rows, _USES)
        return float(np.mean(log_masses[-3:]))

    def _complexity(self, state: Floats) -> float:
        stacked = self._stacked(state)
        nodes, times = (factor.T @ factor for factor in self._factors.split(stacked))
        informations = self._move._null.mean_curvature * np.array([nodes * times, nodes**2 / 2])
        covariances = self._factors.covariances(stacked, self._rows)
        return self._factors.complexity(covariances, list(informations))

    def changes(self, state: Floats) -> Point:
        move = self._move
        changes = self._factors.write(move.rng, self._stacked(state))
        changes |= move._coefficients.write(state[None, self._factors.size : -2])
        if move._cutpoints is not None:
            changes |= move._cutpoints.write(state[-2] + math.exp(state[-1]) * self._cells.spacing)
        return changes


class OrderedTemperingMove(RandomWalk, TemperingMove):
    """Finds the heaviest mode of a `SymmetricOrderedProbit`'s factors, and jumps between modes.

    A chain that is given no start searches for one. Each later sweep makes a Hamiltonian update of
    the whole mean and of the cutpoints' centre and scale, with the latent values integrated out.
    Now and then it also proposes a tempered transition, which is made of such updates.

    Parameters
    ----------
    vars
        U and V, each with the mean and covariance of its rows if it has them, and any of the
        coefficients and the cutpoints.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "ordered_tempering"
    _initial_width = 0.3

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for relations in ordered_relations(graph):
            if (cp := relations.mean.cp) is not None and relations.is_symmetric:
                parts = [*free_parts(graph, relations), *with_hierarchies(graph, cp.variables)]
                yield list(dict.fromkeys(parts))

    def bind(self, graph: ModelGraph) -> None:
        own = set(self.variables)
        self._relations = relations = _relations_of(graph, own)
        mean = relations.mean
        assert mean.cp is not None
        self._factors = factors = StackedFactors(graph, mean.cp.factors[1:], own)
        linear = [rv for rv in mean.coefficients.variables if rv in own]
        self._coefficients = GaussianBlock(graph, linear, 1)
        self._design = relations.design[mean.coefficients.positions(linear)]
        cutpoints = relations.cutpoints_expression
        self._cutpoints = CutpointPrior(graph, relations) if cutpoints in own else None
        for rv in own.difference(factors.variables, linear, [cutpoints]):
            raise StepDoesNotApply(f"{rv.name} is not part of the mean or of a hierarchy", rv)
        given = factors.parents | self._coefficients.parents
        given |= relations.spread_parents - {cutpoints}
        given |= mean.parents.difference(mean.cp.variables, linear)
        given |= set() if self._cutpoints is None else self._cutpoints.parents
        self.require_fixed(given, "a prior or the rest of the relations")

        self._has_offset = mean.offset is not None or len(self._design) < len(relations.design)
        levels = relations.levels()
        self._null = _NullModel(levels.codes, levels.counts, self._design, factors.rank)
        work = 3000 + levels.codes.size * (20 + factors.rank + len(self._design) / 2)
        self._plan(_LEAPS * work)
        # Few parameters have no long ridge.
        self._leaps = int(np.clip(min(_LEAPING_A_SWEEP / work, factors.size), *_LEAPS_A_SWEEP))

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._relations.log_density(point) | self._factors.log_density(point, given)
        density |= self._coefficients.log_prior(point, given)
        if self._cutpoints is not None:
            density |= self._cutpoints.log_density(point, given)
        return density

    def _landscape(self, point: Point, is_start: bool) -> _OrderedLandscape:
        return _OrderedLandscape(self, point, is_start)

    def _offset(self, point: Point) -> Floats:
        """The terms of the mean that this move leaves alone."""
        if not self._has_offset:
            return np.zeros(self._relations.levels().codes.shape)
        zeros = self._coefficients.scaled(point, 0.0) | self._factors.zeros()
        return self._relations.means(point | zeros)


def _relations_of(graph: ModelGraph, own: set[Variable]) -> OrderedRelations:
    for relations in ordered_relations(graph):
        cp = relations.mean.cp
        if cp is not None and relations.is_symmetric and own.issuperset(cp.factors):
            return relations
    raise StepDoesNotApply("it takes both factors of ordinal relations")
