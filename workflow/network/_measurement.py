"""Ties that are any observed variable on top of a network's latent relations, such as counts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pymc.logprob.utils import ParameterValueError
from pytensor.graph.basic import Variable

from ...custom_steps.graph import Interpreted, ModelGraph
from ...custom_steps.views import Network

# How far a cell is moved from the start, and to where. The second pair crosses a threshold.
_SHIFTS = [(0.1, 0.4), (-2.0, 2.0)]


def other_terms(graph: ModelGraph, network: Network) -> list[Variable]:
    """What depends on the latent relations, beside their own density and their constraint."""
    own = {network.rv, network.constraint}
    return [term for term in graph.terms_of([network.rv]) if term not in own]


class Measurement(NamedTuple):
    """The observed variable, and after it any variable that PyMC has made of its missing entries.

    `cells` has, for each entry of each, its position among the network's cells, or else -1.
    """

    network: Network
    variables: list[Variable]
    cells: list[np.ndarray]
    size: int

    def as_ties(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """The network that holds these values of the variables, and NaN elsewhere."""
        # The entries that are at -1 go to a spare last cell.
        flat = np.full(self.size + 1, np.nan)
        for cells, own in zip(self.cells, values, strict=False):
            flat[cells] = np.ravel(own)
        return self.network.matrix(flat[:-1], self.network.nodes).reshape(self.network.shape)


def measurement_of(graph: ModelGraph, network: Network) -> Measurement | None:
    """The observed variable that has one entry for each of the most cells, if there is just one."""
    model = graph.model
    size = math.prod(graph.value_shape(network.rv))
    found: dict[int, list[Measurement]] = {}
    for rv in other_terms(graph, network):
        if rv not in model.observed_RVs:
            continue
        missing = f"{rv.name.removesuffix('_observed')}_unobserved"
        variables = [rv, *(x for x in model.free_RVs if x.name == missing)]
        cells = [own for x in variables if (own := _cells(graph, network, x)) is not None]
        if len(cells) == len(variables) and _has_one_value_a_cell(graph, network, rv, cells[0]):
            measurement = Measurement(network, variables, cells, size)
            found.setdefault(np.unique(cells[0]).size, []).append(measurement)
    largest = found[max(found)] if found else []
    return largest[0] if len(largest) == 1 else None


def _has_one_value_a_cell(
    graph: ModelGraph, network: Network, rv: Variable, cells: np.ndarray
) -> bool:
    """Only an undirected tie may be given twice, and then both must agree."""
    values = np.ravel(graph.live_reader(rv)({}))[cells >= 0]
    cells = cells[cells >= 0]
    count = np.unique(cells).size
    if network.structure != "undirected":
        return count == cells.size
    return np.unique([cells, values], axis=1).shape[1] == count


def _cells(graph: ModelGraph, network: Network, rv: Variable) -> np.ndarray | None:
    """The one cell on which each entry's density depends, or None if there is no such cell.

    Each bit of a cell's position is found by moving the cells that have it, and then the others.
    """
    model = graph.model
    (logp,) = model.logp([rv], sum=False)
    density = Interpreted(logp, [model.rvs_to_values[x] for x in graph.term_parents(rv)])
    # A coefficient that starts at zero would hide the cells.
    start = {
        name: value + 0.1 if value.dtype.kind == "f" else value
        for name, value in graph.initial_point.items()
    }
    latent = graph.initial_point[network.name]
    positions = np.arange(latent.size).reshape(latent.shape)
    bits = [(positions >> k) % 2 == 1 for k in range(latent.size.bit_length())]
    entries = np.size(graph.reader(rv)(start))
    # An undirected network's diagonal is no cell.
    spare = math.prod(network.shape[:-1]) if network.structure == "undirected" else 0

    for low, high in _SHIFTS:
        choices = [False, *bits, *(~bit for bit in bits)]
        points = (start | {network.name: latent + np.where(x, high, low)} for x in choices)
        try:
            before, *after = (np.array(density(point)).ravel() for point in points)
        except ParameterValueError:
            continue
        has_bit, lacks_bit = np.split(np.not_equal(after, before), 2)
        is_single = (has_bit != lacks_bit).all(0)
        is_constant = ~(has_bit | lacks_bit).any(0)
        is_whole = before.size == entries and (is_single | is_constant).all()
        if is_whole and is_constant.sum() <= spare:
            return np.where(is_single, 2 ** np.arange(len(bits)) @ has_bit, -1)
    return None
