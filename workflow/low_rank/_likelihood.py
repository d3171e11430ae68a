"""The likelihood of each pair's level at each time, with its latent value integrated out."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...distributions.families import log_interval
from ..array._mean_terms import add_mean_terms, means_at_draws
from ..fit import (
    Outcome,
    Pointwise,
    add_expression,
    below_diagonal,
    expression_draws,
    labels_at,
    pooled,
)

LEVELS = "observed_levels"
_CUTPOINTS = "level_cutpoints"


def add_likelihood(record: xr.Dataset, posterior: xr.Dataset, outcome: Outcome) -> None:
    """Keep the levels, the cutpoints and the terms of the mean."""
    graph = outcome.graph
    view = outcome.view
    record[LEVELS] = outcome.dims(), np.array(graph.live_reader(view.rv)({}), dtype=float)
    cutpoints = view.cutpoints_expression
    add_expression(record, _CUTPOINTS, graph, cutpoints, posterior, (f"{_CUTPOINTS}_entry",))
    add_mean_terms(record, outcome)


def counted_levels(record: xr.Dataset) -> np.ndarray:
    """Each pair's levels once, laid out as a stack of undirected networks is."""
    return below_diagonal(record[LEVELS].values.T)


def level_likelihood(record: xr.Dataset, posterior: xr.Dataset, outcome: Outcome) -> Pointwise:
    data = record[LEVELS]
    index = np.nonzero(~np.isnan(counted_levels(record)))[::-1]
    levels = data.values[index].astype(int)
    cutpoints = pooled(expression_draws(record, _CUTPOINTS, posterior))

    def at_draws(chosen: np.ndarray) -> Iterator[np.ndarray]:
        means = means_at_draws(record, posterior, outcome, data.shape, chosen)
        for k, mean in zip(chosen, means, strict=True):
            edges = np.concatenate([[-np.inf], cutpoints[k], [np.inf]])
            yield log_interval(np.array([edges[levels], edges[levels + 1]]) - mean[index])

    return Pointwise("pair", "probability", labels_at(data, index), at_draws)
