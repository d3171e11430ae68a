"""A network's rho as a function of one free scalar, with whatever prior the model gives it."""

import math

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor.random.basic import UniformRV

from pymc_multiway.custom_steps._check import Density
from pymc_multiway.custom_steps._model_graph import ModelGraph, parameters
from pymc_multiway.custom_steps._network import Network
from pymc_multiway.custom_steps._readers import Point, from_interval


def reciprocity_variable(graph: ModelGraph, network: Network) -> Variable | None:
    """The free scalar that alone determines rho, if there is one."""
    parents = [*graph.parents(network.rho_expression)]
    return parents[0] if len(parents) == 1 and graph.value_shape(parents[0]) == () else None


class Reciprocity:
    """Evaluates rho, and every term but the network's own, at a value of the free scalar."""

    def __init__(self, graph: ModelGraph, network: Network, rv: Variable) -> None:
        self._graph, self._network, self.name = graph, network, graph.value_name(rv)
        self.terms = [term for term in graph.terms_of([rv]) if term is not network.rv]
        self._bounds = None
        is_plain = rv is network.rho_expression and self.terms == [rv]
        if is_plain and isinstance(rv.owner.op, UniformRV):
            support = tuple(graph.constant(bound) for bound in parameters(rv))
            self._bounds = graph.interval(rv) if graph.interval(rv) == support else None

    @property
    def is_uniform(self) -> bool:
        """The default prior, for which nothing needs to be interpreted."""
        return self._bounds is not None

    def rho(self, value: float, point: Point) -> float:
        if self._bounds is not None:
            return from_interval(value, *self._bounds)
        return self._network.rho(point | {self.name: np.array(value)})

    def log_prior(self, value: float, point: Point) -> Density:
        if self._bounds is not None:
            return {self.terms[0]: -abs(value) - 2 * math.log1p(math.exp(-abs(value)))}
        point = point | {self.name: np.array(value)}
        return {term: self._graph.term_logp(term, point) for term in self.terms}
