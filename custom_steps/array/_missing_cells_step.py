"""The draw of an array's missing cells."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
from pytensor.graph.basic import Variable

from ..core import CheckedStep, Update
from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ..kernels import Floats, modes
from ..kernels.array import Blocks, draw_missing_in_place
from ..views import Array, arrays

# The cubes of the blocks' sizes that a pass may add up to, for each cell of the array.
_BUDGET = 20_000


class _Slicing:
    """The missing cells by the levels of one correlated mode, or by none."""

    def __init__(self, array: Array, correlated: list[int], mode: int | None) -> None:
        self._mode = mode
        self._rest = [other for other in correlated if other != mode]
        self._groups = [other for other in range(len(array.shape)) if other not in correlated]
        sliced = [] if mode is None else [mode]
        self._order = [*self._groups, *sliced, *self._rest]
        self._sizes = np.array([array.shape[other] for other in self._rest], dtype=np.int64)
        slices = 1 if mode is None else array.shape[mode]
        # The axes are the independent groups, the slices, and the cells of a slice.
        self._layout = (-1, slices, math.prod(self._sizes))
        holes = array.holes.transpose(self._order).reshape(self._layout)
        self._blocks = Blocks.of(holes, self._sizes)
        self.cost = self._blocks.cost(holes.shape[-1])
        self.is_exact = mode is None and len(self._blocks.starts) - 1 == holes.any(-1).sum()

    def redraw(
        self, rng: np.random.Generator, errors: Floats, covariances: list[Floats], sigma2: float
    ) -> Floats:
        """A copy of the errors, with those of the missing cells drawn afresh."""

        def precision(mode: int) -> Floats:
            root = modes.whitener(covariances[mode])
            return root.T @ root

        # The other correlated modes' matrices, padded to one size for the kernel.
        largest = self._sizes.max(initial=1)
        precisions = np.zeros((len(self._rest), largest, largest))
        roots = np.zeros_like(precisions)
        for position, (mode, size) in enumerate(zip(self._rest, self._sizes, strict=True)):
            precisions[position, :size, :size] = precision(mode)
            roots[position, :size, :size] = modes.lower_root(covariances[mode])
        variances = reduce(
            np.kron, [covariances[mode] for mode in self._groups], np.array([sigma2])
        )
        moved = errors.transpose(self._order).copy()
        draw_missing_in_place(
            rng.standard_normal(len(self._blocks.cells)),
            moved.reshape(self._layout),
            self._blocks,
            1 / variances,
            np.ones((1, 1)) if self._mode is None else precision(self._mode),
            self._sizes,
            precisions,
            roots,
        )
        return moved.transpose(np.argsort(self._order))


class MissingCellsStep(CheckedStep):
    """Draws the missing cells of an `ArrayNormal` given the others (Fosdick 2013, 2.3.2).

    They are drawn at once where that is cheap. Otherwise they are drawn slice by slice, along each
    mode in which that is cheap, since one mode's slices may depend strongly on each other.

    Parameters
    ----------
    vars
        The one free variable that PyMC makes for the array's missing cells.
    model, rng, blocked
        As for `CheckedStep`.
    """

    name = "missing_cells"

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([array.missing] for array in arrays(graph) if array.missing is not None)

    def bind(self, graph: ModelGraph) -> None:
        found = [array for array in arrays(graph) if [array.missing] == self.variables]
        if not found:
            raise StepDoesNotApply("it takes the missing cells of one ArrayNormal")
        self._array = array = found[0]
        self._name = graph.value_name(array.missing)
        correlated = [k for k, x in enumerate(array.covariances) if x is not None and x.ndim == 2]
        whole = _Slicing(array, correlated, None)
        budget = _BUDGET * array.size
        self._slicings = [whole]
        if len(correlated) > 1 and not (whole.is_exact and whole.cost <= budget):
            slicings = sorted(
                (_Slicing(array, correlated, k) for k in correlated), key=lambda x: x.cost
            )
            self._slicings = [x for x in slicings if x.cost <= budget] or slicings[:1]

    def log_density(self, point: Point, given: Point) -> Density:
        return self._array.log_density(point)

    def update(self, point: Point) -> Update:
        array = self._array
        mean = array.mean(point)
        covariances = []
        for mode, size in enumerate(array.shape):
            covariance = array.covariance(point, mode)
            covariances.append(np.ones(size) if covariance is None else covariance)
        errors = array.values(point) - mean
        for slicing in self._slicings:
            errors = slicing.redraw(self.rng, errors, covariances, array.sigma2(point))
        return {self._name: (mean + errors)[array.holes]}, {}
