"""Refusing observed constraints that no sampler could honour."""

from ...distributions.families import require_structure
from ...distributions.network import RelationsRV
from ..graph import ModelGraph, distribution_name
from ..views import networks


def require_plain_constraints(graph: ModelGraph) -> None:
    """No sampler can move under an observed constraint unless it knows whose it is."""
    known = {network.constraint: network for network in networks(graph)}
    for rv in graph.model.observed_RVs:
        if not isinstance(rv.owner.op, RelationsRV) or not graph.term_parents(rv):
            continue
        if rv not in known:
            raise ValueError(
                f"{rv.name} must be the one {distribution_name(rv)} of an n x n DyadicNormal, or "
                "of an UndirectedNormal or a BipartiteNormal, not of an expression or another "
                "distribution. Put a threshold in the latent relations' mean."
            )
        require_structure(known[rv].family, known[rv].structure)
