"""What the moves share that rescale the parts of a product against each other."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from pytensor.graph.basic import Variable

from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ._checked_step import CheckedStep


class ProductMove(CheckedStep):
    """Takes two or more parts of one outcome, each with `variables`, `parents` and a density."""

    divisible = is_move = True
    _needs: ClassVar[str]

    @classmethod
    @abstractmethod
    def _products(cls, graph: ModelGraph) -> Iterator[tuple[Any, Sequence[Any]]]:
        """Each outcome, with the parts that have a scale."""

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        return ([rv for x in parts for rv in x.variables] for _, parts in cls._products(graph))

    def bind(self, graph: ModelGraph) -> None:
        mine = set(self.variables)
        for outcome, scalable in self._products(graph):
            self._outcome = outcome
            self._parts = [x for x in scalable if mine >= set(x.variables)]
            if len(self._parts) > 1:
                break
        else:
            raise StepDoesNotApply(f"it needs two {self._needs}")
        if len(mine) < sum(len(part.variables) for part in self._parts):
            raise StepDoesNotApply(f"two {self._needs} share a variable")
        for rv in mine.difference(*(part.variables for part in self._parts)):
            raise StepDoesNotApply(f"{rv.name} is not part of the {self._needs}", rv)
        self.require_fixed(set().union(*(x.parents for x in self._parts)), "another's prior")

    def log_density(self, point: Point, given: Point) -> Density:
        density = self._outcome.log_density(point)
        for part in self._parts:
            density |= part.log_density(point, given)
        return density
