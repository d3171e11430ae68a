"""What a fit keeps of its network, so that ties can be predicted without the model.

In the group `fitted` it adds `ties`, `limit`, the `design`, an `offset`, each draw's `rho` and
`sigma2`, any `attributes`, and the attribute `network`, which names the mean's variables in JSON.
"""

import json
from collections.abc import Iterator
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ...custom_steps.graph import ModelGraph, joint_rows
from ...custom_steps.views import Network, NetworkMean, networks
from ...distributions.families import Family, find_family
from ...models.inputs.dims import ATTRIBUTE, NODE
from .. import _compat
from .._types import Fit
from ..fit import pooled, record_of, spaced, stored_record, with_chain_and_draw

DESCRIPTION = "network"


def add_network(
    record: xr.Dataset,
    posterior: xr.Dataset,
    graph: ModelGraph,
    network: Network,
    dims: tuple[str, ...],
) -> None:
    mean = network.mean
    shape = network.shape
    record["ties"] = dims, network.observations().values.reshape(shape)
    if network.limit is not None:
        record["limit"] = dims[-2], network.limit
    described: dict[str, Any] = {"family": network.family.name, "structure": network.structure}
    described["coefficients"] = [rv.name for rv in mean.coefficients.variables]
    if isinstance(mean, NetworkMean):
        design = mean.design
        roles = iter(mean.roles.tolist())
        described["effects"] = [
            [rv.name, k, next(roles)]
            for rv, own in mean.effects.columns.items()
            for k in range(own.stop - own.start)
        ]
        described["factors"] = [rv.name for rv in mean.factors.variables]
        record["design_sender"] = ("covariate", dims[-2]), design.sender
        record["design_receiver"] = ("covariate", dims[-1]), design.receiver
        record["design_slot"] = ("covariate", design.slot)
        dyad = design.dyad
    else:
        described["effects"] = [[rv.name, 0, axis - 1] for rv, axis in mean.sides.items()]
        described["factors"] = [rv.name for rv in mean.product]
        dyad = mean.design
        record["design_slot"] = "covariate", np.arange(len(dyad))
    record["design"] = ("slot", *dims), np.reshape(dyad, (-1, *shape))
    described["has_random_offset"] = mean.offset is not None and bool(
        graph.parents(mean.offset_expression)
    )
    if mean.offset is not None and not described["has_random_offset"]:
        record["offset"] = dims, mean.offset({}) + np.zeros(shape)

    by_draw = with_chain_and_draw(posterior)
    for name, expression in [
        ("rho", network.rho_expression),
        ("sigma2", network.sigma2_expression),
    ]:
        if expression is None:
            described[name] = 0.0
        elif (constant := graph.constant(expression)) is not None:
            described[name] = float(constant)
        elif expression.name in posterior:
            described[name] = expression.name
        elif all(rv.name in posterior for rv in graph.parents(expression)):
            record[name] = (
                ("chain", "draw"),
                _evaluated(graph, expression, by_draw).reshape(by_draw.sizes["chain"], -1),
            )
            record.coords.update({dim: by_draw[dim].values for dim in ("chain", "draw")})
    for joint in joint_rows(graph):
        if joint.observed is None:
            continue
        names = graph.model.coords.get(
            (graph.model.named_vars_to_dims.get(joint.observed.name) or [None])[-1]
        )
        record["attributes"] = (dims[-2], ATTRIBUTE), joint.data()
        record["attribute_mean"] = (dims[-2], ATTRIBUTE), joint.center
        record.coords.update({} if names is None else {ATTRIBUTE: np.array(names)})
        described["joint"] = joint.covariance_expression.name
        described["joint_columns"] = {rv.name: own.tolist() for rv, own in joint.columns.items()}
    record.attrs[DESCRIPTION] = json.dumps(described)


def _evaluated(graph: ModelGraph, expression: Any, posterior: xr.Dataset) -> np.ndarray:
    evaluate = graph.of_draws(expression)
    draws = {name: pooled(posterior[name]) for name in evaluate.names}
    return np.array(
        [evaluate(dict(zip(draws, own, strict=True))) for own in zip(*draws.values(), strict=True)]
    )


class NetworkDraws:
    """The posterior of a network's mean and errors, a draw at a time."""

    def __init__(self, idata: Fit, record: xr.Dataset, model: pm.Model | None) -> None:
        self.record = record
        self.posterior = with_chain_and_draw(_compat.posterior(idata))
        self.described = json.loads(record.attrs[DESCRIPTION])
        self.limit = record["limit"].values if "limit" in record else None
        self.structure = self.described["structure"]
        self.ties = record["ties"]
        self._model = model
        self._pooled: dict[str, np.ndarray] = {}
        self.count = self.posterior.sizes["chain"] * self.posterior.sizes["draw"]

    @cached_property
    def family(self) -> Family:
        return find_family(self.described["family"])

    @property
    def has_attributes(self) -> bool:
        """Whether the nodes' attributes were modelled jointly with the network."""
        return "joint" in self.described

    def values(self, name: str) -> np.ndarray:
        if name not in self._pooled:
            if name not in self.posterior:
                raise ValueError(
                    f"`idata` lacks [{name!r}], which this needs. Keep it in var_names."
                )
            self._pooled[name] = pooled(self.posterior[name])
        return self._pooled[name]

    def spread(self, name: str) -> np.ndarray:
        """The draws of rho or of sigma2."""
        if name in self.record:
            return pooled(
                self.record[name].sel({x: self.posterior[x].values for x in ("chain", "draw")})
            )
        source = self.described.get(name, name)
        return self.values(source) if isinstance(source, str) else np.full(self.count, source)

    def spaced(self, most: int) -> np.ndarray:
        return spaced(self.count, most)

    def nodes(self, role: int = 0) -> pd.Index:
        return self.ties.get_index(self.ties.dims[role - 2]).rename(NODE)

    def effects(self) -> dict[int, np.ndarray]:
        """(draws, nodes) for each role that has them: 0 for senders, 1 for receivers."""
        found = self.described["effects"]
        return {role: np.atleast_3d(self.values(name))[..., column] for name, column, role in found}

    def factors(self) -> tuple[np.ndarray, np.ndarray] | None:
        """U and V, (draws, nodes, rank) each."""
        parts = list(map(self.values, self.described["factors"]))
        if not parts:
            return None
        if self.structure == "undirected":
            return parts[0], parts[0] * parts[1][:, None]
        U, V = map(np.atleast_3d, parts) if len(parts) == 2 else np.split(parts[0], 2, axis=-1)
        return U, V

    def means(self, chosen: np.ndarray) -> Iterator[np.ndarray]:
        record = self.record
        effects = self.effects()
        factors = self.factors()
        names = self.described["coefficients"]
        slots = record["design_slot"].values
        beta = np.hstack(
            [np.empty((self.count, 0)), *(self.values(x).reshape(self.count, -1) for x in names)]
        )
        offset = self._offsets(chosen)
        for k in chosen:
            mean = np.tensordot(beta[k, slots >= 0], record["design"].values, 1) + next(offset)
            if "design_sender" in record:
                mean += (beta[k] @ record["design_sender"].values)[:, None] + beta[k] @ record[
                    "design_receiver"
                ].values
            for role, own in effects.items():
                mean += own[k] if role else own[k, :, None]
                mean += own[k] if self.structure == "undirected" else 0
            yield mean if factors is None else mean + factors[0][k] @ factors[1][k].T

    def _offsets(self, chosen: np.ndarray) -> Iterator[Any]:
        if not self.described["has_random_offset"]:
            return repeat(self.record["offset"].values if "offset" in self.record else 0.0)
        if (model := self._model or pm.Model.get_context(error_if_none=False)) is None:
            raise ValueError("The network's mean has terms of its own. Pass its model, as `model`.")
        graph = ModelGraph(model)
        evaluate = graph.of_draws(networks(graph)[0].mean.offset_expression)
        return (evaluate({name: self.values(name)[k] for name in evaluate.names}) for k in chosen)


def is_network_record(record: xr.Dataset | None) -> bool:
    return record is not None and DESCRIPTION in record.attrs


def network_draws(idata: Fit, model: pm.Model | None) -> NetworkDraws:
    """The fit's draws with its stored network, or else with the one in its model."""
    record = stored_record(idata)
    if not is_network_record(record):
        model = model or pm.Model.get_context(error_if_none=False)
        record = None if model is None else record_of(idata, model, needs_mean=False)
    if record is None or not is_network_record(record):
        raise ValueError(
            "`idata` must be the fit of a network. If it holds no ties, as when plain pm.sample "
            "made it, pass its model as well, as `model`."
        )
    return NetworkDraws(idata, record, model)
