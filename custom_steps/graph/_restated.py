"""A model restated in other variables, in which the steps recognise its parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import pymc as pm
from pytensor.graph.basic import Variable

from ._model_graph import ModelGraph
from ._readers import Point


class ModelCopy:
    """Builds a copy of a model. Calling it gives an expression's copy.

    `rules` holds a function for each expression that is replaced. One that replaces a random
    variable also adds the new variables. Data, and all that no rule reaches, stay shared.
    """

    def __init__(self, source: pm.Model) -> None:
        self.source = source
        self.model = pm.Model(model=None)
        self.rules: dict[Variable, Callable[[], Variable]] = {}
        # The source's value variable that each new one stands for.
        self.origins: dict[Variable, Variable | None] = {}
        self._copies: dict[Variable, Variable] = {}

    def __call__(self, expression: Variable) -> Variable:
        if expression in self.rules and expression not in self._copies:
            self._copies[expression] = self.rules[expression]()
        if expression in self._copies or expression.owner is None:
            return self._copies.get(expression, expression)
        node = expression.owner
        inputs = list(map(self, node.inputs))
        is_same = all(new is old for new, old in zip(inputs, node.inputs, strict=True))
        outputs = node.outputs if is_same else node.clone_with_new_inputs(inputs).outputs
        for old, new in zip(node.outputs, outputs, strict=True):
            new.name = old.name
            if old not in self.rules:
                self._copies[old] = new
        return self._copies[expression]

    def add_free(
        self, rv: Variable, name: str, origin: Variable | None, transform: Any = None
    ) -> Variable:
        """Add a new free variable, which stands for all or part of the source's `origin`."""
        rv.name = name
        self.model.free_RVs.append(rv)
        value = self.model.create_value_var(rv, default_transform=None, transform=transform)
        self.origins[value] = self.source.rvs_to_values.get(origin)
        return rv

    def add_observed(self, rv: Variable, name: str, data: Variable) -> Variable:
        rv.name = name
        self.model.observed_RVs.append(rv)
        self.model.create_value_var(rv, default_transform=None, transform=None, value_var=data)
        return rv

    def finished(self) -> pm.Model:
        """The model, once every term of the source is copied or replaced."""
        source = self.source
        model = self.model
        for rv in source.basic_RVs:
            copy = self(rv)
            if rv not in self.rules:
                (model.free_RVs if rv in source.free_RVs else model.observed_RVs).append(copy)
                model.rvs_to_transforms[copy] = source.rvs_to_transforms[rv]
                model.rvs_to_values[copy] = source.rvs_to_values[rv]
                model.values_to_rvs[source.rvs_to_values[rv]] = copy
        model.potentials.extend(map(self, source.potentials))
        return model


class Restatement(ABC):
    """One exact change of variables. Its `source` is always the graph before the change."""

    # Variables of the source that no step may move in the restated model.
    held: frozenset[Variable] = frozenset()

    @abstractmethod
    def apply(self, copy: ModelCopy) -> None:
        """Add its rules to the copy."""

    @abstractmethod
    def inward(self, source: ModelGraph, point: Point) -> Point:
        """The new variables' values, from a point of the source."""

    @abstractmethod
    def outward(self, source: ModelGraph, point: Point, changed: set[str]) -> Point:
        """Any of the source's values that must follow, now that those named have changed."""

    def log_jacobian(self, source: ModelGraph, point: Point) -> float:
        """The log determinant of the derivative of `inward`."""
        return 0.0


class RestatedGraph(ModelGraph):
    """The graph of a restated model. Its points hold the source's values and the new ones."""

    def __init__(
        self,
        source: ModelGraph,
        restatements: Sequence[Restatement],
        model: pm.Model,
        origins: dict[Variable, Variable | None],
    ) -> None:
        super().__init__(model)
        self.source = source
        self.restatements = restatements
        self._origins = origins
        held = source.held.union(*(x.held for x in restatements))
        values = {source.model.rvs_to_values[rv] for rv in held}
        self.held = frozenset(
            rv
            for rv, value in zip(model.free_RVs, model.value_vars, strict=True)
            if origins.get(value, value) in {None, *values}
        )

    def renewed(self) -> "RestatedGraph":
        return RestatedGraph(self.source.renewed(), self.restatements, self.model, self._origins)

    def is_stale(self) -> bool:
        return super().is_stale() or self.source.is_stale()

    @cached_property
    def initial_point(self) -> Point:
        return self.restate(self.source.initial_point)

    def origin(self, value: Variable) -> Variable | None:
        earlier = self._origins.get(value, value)
        return None if earlier is None else self.source.origin(earlier)

    def restate(self, point: Point) -> Point:
        """The point of this graph that a point of its source stands for."""
        restated = dict(point)
        for restatement in self.restatements:
            restated |= restatement.inward(self.source, point)
        return restated

    def inward(self, point: Point) -> Point:
        return self.restate(self.source.inward(point))

    def outward(self, point: Point, changes: Point) -> Point:
        changes = {name: x for name, x in changes.items() if x is not point.get(name)}
        for restatement in self.restatements:
            changes |= restatement.outward(self.source, point | changes, set(changes))
        return self.source.outward(point, changes)


def restated(source: ModelGraph, restatements: Sequence[Restatement]) -> ModelGraph:
    """The graph after these changes, of which a later one may read what an earlier one sets."""
    if not restatements:
        return source
    copy = ModelCopy(source.model)
    for restatement in restatements:
        restatement.apply(copy)
    return RestatedGraph(source, restatements, copy.finished(), copy.origins)
