"""What the moves share that rescale the parts of a product against each other."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Generic, Protocol, TypeVar

from pytensor.graph.basic import Variable

from ..graph import Density, ModelGraph, Point, StepDoesNotApply
from ._checked_step import CheckedStep


class ProductPart(Protocol):
    """The variables that make one part of a product, with their prior."""

    variables: list[Variable]
    parents: set[Variable]

    def log_density(self, point: Point, given: Point) -> Density: ...


class _HasDensity(Protocol):
    def log_density(self, point: Point) -> Density: ...


_Outcome = TypeVar("_Outcome", bound=_HasDensity)
_Part = TypeVar("_Part", bound=ProductPart)


class ProductMove(CheckedStep, Generic[_Outcome, _Part]):
    """A move that takes two or more parts of one outcome, and keeps their product."""

    divisible = True
    is_move = True
    # What the parts are called in a refusal.
    _needs: ClassVar[str]
    _outcome: _Outcome
    _parts: list[_Part]

    @classmethod
    @abstractmethod
    def _products(cls, graph: ModelGraph) -> Iterator[tuple[_Outcome, Sequence[_Part]]]:
        """Each outcome, with the parts that have a scale."""

    @classmethod
    def candidates(cls, graph: ModelGraph) -> Iterator[list[Variable]]:
        for _, parts in cls._products(graph):
            yield [rv for part in parts for rv in part.variables]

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
