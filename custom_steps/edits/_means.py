"""The terms that have a mean which the Gaussian blocks draw."""

from pytensor.graph.basic import Variable

from ..graph import ModelGraph
from ..views import arrays, cell_rows, networks, ordered_relations


def _mean_parents(graph: ModelGraph) -> dict[Variable, set[Variable]]:
    found = {}
    for network in networks(graph):
        found[network.rv] = network.mean.parents
        if network.constraint is not None:
            found[network.constraint] = network.mean.parents
    for array in arrays(graph):
        found |= dict.fromkeys(array.as_density(0), array.mean.parents)
    for rows in cell_rows(graph, with_offsets=True):
        found[rows.rv] = rows.mean_parents
    for relations in ordered_relations(graph):
        found[relations.rv] = relations.mean.parents
    return found


def terms_with_mean_in(graph: ModelGraph, variables: set[Variable]) -> set[Variable]:
    """The terms of the networks, arrays and tables whose means hold any of these variables."""
    return {term for term, parents in graph.once(_mean_parents).items() if parents & variables}


def in_a_mean(graph: ModelGraph) -> set[Variable]:
    """The free variables on which the mean of a network, an array or a table depends."""
    return set().union(*graph.once(_mean_parents).values())
