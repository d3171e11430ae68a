"""Changes of a CP product's factors that leave it as it is."""

from itertools import pairwise

import numpy as np

from ...custom_steps.graph import ModelGraph
from ...custom_steps.low_rank import array_outcomes
from ..fit import Twins


def rearranged_components(graph: ModelGraph, rng: np.random.Generator) -> Twins:
    """A CP product's components can change places. A lone one can still change its scale."""
    start = graph.initial_point
    for outcome in array_outcomes(graph):
        if (cp := outcome.mean.cp) is not None:
            names = [graph.value_name(rv) for rv in cp.variables]
            point = start | {name: rng.standard_normal(start[name].shape) for name in names}
            yield point, point | {name: np.roll(point[name], 1, axis=-1) for name in names}
            plain = [rv for rv in cp.variables if graph.transform(rv) is None]
            for one, other in pairwise(plain):
                scales = {
                    rv: 2.0 ** (sign / cp.factors.count(rv)) for rv, sign in [(one, 1), (other, -1)]
                }
                yield point, point | {rv.name: x * point[rv.name] for rv, x in scales.items()}
