"""A network's part of the report, and its tables."""

from collections.abc import Iterator
from functools import partial

import pymc as pm

from .._types import Fit
from ..fit import MOST_ROWS, Result, long_table
from ._attribute_prediction import predict_attributes
from ._factors import network_factors
from ._plots import plot_additive_effects, plot_latent_factors
from ._record import network_draws
from ._tie_prediction import predict_ties


def network_results(idata: Fit, model: pm.Model | None) -> Iterator[Result]:
    draws = network_draws(idata, model)
    if draws.has_effects:
        yield Result(
            "Additive effects",
            "How much each node sends and receives, beyond its covariates.",
            plot=partial(plot_additive_effects, idata, model=model),
        )
    if draws.has_factors or draws.described.get("unread"):
        yield Result(
            "Latent factors",
            "A sender and a receiver in the same direction have a stronger tie. Clouds are draws.",
            plot=partial(plot_latent_factors, idata, model=model),
        )
    sides = {"node": "sender"}
    if draws.structure == "bipartite":
        sides = {"sender": "sender", "receiver": "receiver"}
    for name, side in sides.items():
        yield Result(f"{name}_factors", "", partial(network_factors, idata, side=side, model=model))
    if draws.ties.size <= MOST_ROWS:
        predict = partial(predict_ties, idata, 200, model=model)
        yield Result("predicted_ties", "", long_table(predict, "expected_tie"))
    if draws.has_attributes:
        yield Result("attributes", "", long_table(partial(predict_attributes, idata, model=model)))
