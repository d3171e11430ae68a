"""How well each chain fits the data, by which separate modes are compared."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ...custom_steps.graph import ModelGraph
from ._draws import spaced, with_chain_and_draw
from ._expressions import points_at_draws, transformed

LOG_LIKELIHOOD = "log likelihood"
# The record's variable that holds it.
RECORDED_FIT = "chain_log_likelihood"
_DRAWS = 20
_MOST_CELLS = 2_000_000


class ChainFit(NamedTuple):
    """A value for each chain, by a measure of which more is better."""

    name: str
    values: np.ndarray


def draws_by_chain(posterior: xr.Dataset, cells: int) -> np.ndarray:
    """The pooled positions of a few draws of each chain: fewer, the larger the data."""
    sizes = with_chain_and_draw(posterior).sizes
    within = spaced(sizes["draw"], min(_DRAWS, max(_MOST_CELLS // max(cells, 1), 2)))
    return sizes["draw"] * np.arange(sizes["chain"])[:, None] + within


def chain_log_likelihoods(graph: ModelGraph, posterior: xr.Dataset) -> np.ndarray | None:
    """Each chain's mean of the model's own log likelihood, or None if the fit lacks a variable."""
    terms = graph.model.observed_RVs
    rvs = set().union(*map(graph.term_parents, terms))
    needed = set().union(*map(graph.parents, transformed(graph, rvs).values()))
    if not rvs or any(rv.name not in posterior for rv in needed):
        return None
    chosen = draws_by_chain(posterior, sum(np.size(graph.live_reader(rv)({})) for rv in terms))
    points = points_at_draws(graph, rvs, posterior, chosen.ravel())
    totals = [sum(graph.term_logp(term, point) for term in terms) for point in points]
    return np.reshape(totals, chosen.shape).mean(1)
