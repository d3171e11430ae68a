"""A network as an outcome."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from pytensor.graph.basic import Variable

from ...custom_steps.graph import ModelGraph, joint_rows
from ...custom_steps.views import Network, networks
from ...models.inputs.dims import DYAD, LAYER, NODE
from .._types import Fit
from ..fit import (
    HoldOut,
    Kind,
    Outcome,
    Result,
    Twins,
    add_mean,
    record_with_mean,
    stored_record,
    usable_dims,
)
from ._checks import network_checks
from ._hold_out import AttributeHoldOut, TieHoldOut
from ._record import add_network, is_network_record, network_draws
from ._symmetries import mixed_directed_factors, rescaled_pair_factors
from ._tie_prediction import predict_ties


class NetworkOutcome(Outcome):
    """The ties of a directed, undirected or bipartite network."""

    advice = "For cycles and transitivity, try a higher rank."
    view: Network

    @classmethod
    def views(cls, graph: ModelGraph) -> list[Network]:
        return networks(graph)

    @classmethod
    def is_recorded_in(cls, idata: Fit) -> bool:
        return is_network_record(stored_record(idata))

    @classmethod
    def twins(cls, graph: ModelGraph, rng: np.random.Generator) -> Twins:
        yield from rescaled_pair_factors(graph, rng)
        yield from mixed_directed_factors(graph, rng)

    @classmethod
    def kinds(cls, graph: ModelGraph, so_far: dict[Variable, Kind]) -> dict[Variable, Kind]:
        kinds: dict[Variable, Kind] = {}
        for joint in joint_rows(graph):
            if any(so_far.get(rv) is Kind.UNIDENTIFIED for rv in joint.columns):
                kinds |= dict.fromkeys(joint.parents, Kind.UNIDENTIFIED)
        for network in networks(graph):
            kinds |= dict.fromkeys(network.mean.node_effects, Kind.EFFECT)
            if network.is_latent:
                kinds[network.rv] = Kind.LATENT
        return kinds

    @classmethod
    def guess_kind(cls, name: str, dims: tuple) -> Kind | None:
        is_by_node = NODE in dims[-2:] or set(DYAD) <= set(dims)
        is_covariance = any(name in (f"Sigma_{dim}", f"Correlation_{dim}") for dim in dims)
        is_by_side = name in ("a", "b") and not set(DYAD).isdisjoint(dims[-1:])
        return Kind.EFFECT if (is_by_node and not is_covariance) or is_by_side else None

    @property
    def unobserved(self) -> Variable:
        return self.view.rv

    def require_pymc_likelihood(self) -> None:
        if self.view.constraint is not None:
            raise ValueError(
                "`idata_kwargs` asks for a log likelihood, but given the latent relations that of "
                "the ties is always 0. Compare models by posterior predictive checks instead."
            )

    def dims(self) -> tuple[str, ...]:
        network = self.view
        named = self.graph.model.named_vars_to_dims
        observed = network.rv if network.constraint is None else network.constraint
        given = named.get(network.rv.name) or named.get(observed.name)
        return usable_dims(given, (LAYER, *DYAD)[-len(network.shape) :])

    def fill_record(self, record: xr.Dataset, posterior: xr.Dataset) -> None:
        add_mean(record, posterior, self)
        add_network(record, posterior, self.graph, self.view, self.dims())

    def impute(self, idata: Fit) -> xr.DataArray:
        ties = network_draws(idata, self.model).ties
        return ties.fillna(predict_ties(idata, model=self.model)).rename("imputed")

    def checks(self, idata: Fit, rng: np.random.Generator) -> xr.Dataset | None:
        if self.view is not None and self.view.observed is None:
            return None
        return network_checks(idata, random_seed=rng, model=self.model)

    def hold_out(self, data: Any) -> HoldOut:
        has_attributes = any(joint.observed is not None for joint in joint_rows(self.graph))
        if has_attributes and data.shape != self.view.shape:
            return AttributeHoldOut()
        return TieHoldOut(self.view.structure)

    def results(self, idata: Fit) -> Iterator[Result]:
        # Here, so that sampling does not wait for Matplotlib's import.
        from ._results import network_results

        if is_network_record(record_with_mean(idata)):
            yield from network_results(idata, self.model)
