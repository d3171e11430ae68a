"""What a fit keeps of its network, so that ties can be predicted without the model.

In the group `fitted` it adds `ties`, `limit`, the `design`, an `offset`, each draw's `rho` and
`sigma2`, any `attributes`, and the attribute `network`, which names the mean's variables in JSON.
That also says whether the likelihood was edited, in the keys of `_describe_likelihood`.
`add_causes` adds the covariates' meanings and the population of nodes.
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
from ...distributions.families import Family, family_checksum, find_family
from ...models.inputs.dims import ATTRIBUTE, DYAD, FACTOR, JOINT, NODE
from .. import _compat
from .._types import Fit
from ..fit import (
    add_causes,
    add_expression,
    at_draws,
    expression_draws,
    has_expression,
    model_in_use,
    pooled,
    record_of,
    require_fitted_data,
    required_draws,
    spaced,
    stored_record,
    why_no_replicates,
    with_chain_and_draw,
)
from ._measurement import measurement_of, other_terms
from ._node_terms import mean_in_graph, node_terms

DESCRIPTION = "network"
# The keys of the expressions that the record may hold: by role, and of the attributes' covariance.
_EFFECTS = [f"{side}_effects" for side in DYAD]
_FACTORS = [f"{side}_factors" for side in DYAD]
_JOINT = "joint_covariance"
CHECKED_OFFSET = "checked_offset"
_NO_TIES = (
    "No one observed variable has an entry for each tie that depends on that tie's cell of the "
    "latent relations alone, so the model's ties are not known. Use pm.sample_posterior_predictive."
)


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
    described |= _describe_likelihood(record, graph, network)
    described["family_checksum"] = family_checksum(
        network.family, record["ties"].values, network.limit
    )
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

    terms = node_terms(graph, network)
    described["unread"] = sorted(rv.name for rv in terms.unread)
    for role, effects in terms.effects.items():
        add_expression(record, _EFFECTS[role], graph, effects, posterior, (dims[role - 2],))
    for role, factors in enumerate(terms.factors or ()):
        own_dims = dims[role - 2], f"{FACTOR}_column"
        add_expression(record, _FACTORS[role], graph, factors, posterior, own_dims)

    for name, expression in [
        ("rho", network.rho_expression),
        ("sigma2", network.sigma2_expression),
    ]:
        if expression is None:
            described[name] = 0.0
        elif (constant := graph.constant(expression)) is not None:
            described[name] = float(constant)
        else:
            add_expression(record, name, graph, expression, posterior, ())
    for joint in joint_rows(graph):
        if joint.observed is None:
            continue
        names = graph.model.coords.get(
            (graph.model.named_vars_to_dims.get(joint.observed.name) or [None])[-1]
        )
        record["attributes"] = (dims[-2], ATTRIBUTE), joint.data()
        record["attribute_mean"] = (dims[-2], ATTRIBUTE), joint.center
        record.coords.update({} if names is None else {ATTRIBUTE: np.array(names)})
        add_expression(record, _JOINT, graph, joint.covariance_expression, posterior, JOINT)
        described["joint"] = _JOINT
        described["joint_columns"] = {rv.name: own.tolist() for rv, own in joint.columns.items()}
    record.attrs[DESCRIPTION] = json.dumps(described)
    add_causes(record, posterior, mean_in_graph(graph, network, terms))


def _describe_likelihood(record: xr.Dataset, graph: ModelGraph, network: Network) -> dict[str, str]:
    """How the likelihood differs from the family's own. If it does not, this is empty.

    `latent` names the relations if anything else depends on them, so that only their draws tell of
    a missing tie. `measurement` names the variable that is the ties, in place of a family's, and
    its values become the record's. `refusal` says why new networks cannot be drawn.
    """
    described = {}
    drawn = [network.rv] if network.constraint is None else [network.rv, network.constraint]
    if reason := why_no_replicates(graph.model, drawn):
        described["refusal"] = reason
    if not other_terms(graph, network):
        return described
    described["latent"] = network.rv.name
    if network.constraint is not None:
        return described
    if (measurement := measurement_of(graph, network)) is None:
        return {"refusal": _NO_TIES}
    observed = measurement.variables[0]
    ties = measurement.as_ties([graph.live_reader(observed)({})])
    record["ties"] = record["ties"].dims, ties
    return described | {"measurement": observed.name}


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
        family = find_family(self.described["family"])
        fitted = self.described.get("family_checksum")
        if fitted is not None and fitted != family_checksum(family, self.ties.values, self.limit):
            raise ValueError(
                f"The family that is now called {family.name!r} has other bounds than the one that "
                "was fitted. Give the fitted one to pmw.distributions.register_family."
            )
        return family

    @property
    def has_attributes(self) -> bool:
        """Whether the nodes' attributes were modelled jointly with the network."""
        return "joint" in self.described

    @cached_property
    def graph(self) -> ModelGraph:
        """The model's graph, for what an edit has put beyond the record."""
        if (model := self._model or pm.Model.get_context(error_if_none=False)) is None:
            part = "likelihood is" if self.is_measured else "mean has terms of"
            raise ValueError(f"The network's {part} its own. Pass its model, as `model`.")
        return ModelGraph(model)

    @property
    def is_measured(self) -> bool:
        """Whether the ties are a variable on top of the relations, and not a family's."""
        return "measurement" in self.described

    @property
    def holes(self) -> np.ndarray:
        """Which ties are missing. A node has no tie to itself."""
        holes = np.isnan(self.ties.values)
        if self.structure == "bipartite":
            return holes
        return holes & ~np.eye(holes.shape[-1], dtype=bool)

    def require_new_networks(self) -> None:
        """Raise unless the model says how to draw a new network."""
        if reason := self.described.get("refusal"):
            raise ValueError(reason)
        # An earlier format took latent relations with no family for ties that are all missing.
        if "unread" not in self.described and self.ties.isnull().all():
            raise ValueError("`idata` holds no ties. Pass its model as well, as `model`.")

    def require_known_terms(self) -> None:
        """Raise if the mean has terms of single nodes that are neither effects nor factors."""
        if unread := self.described.get("unread"):
            raise ValueError(
                f"The mean holds {unread} neither as a[:, None] + b nor as U @ V.T. Write it so, "
                "or read those variables from the posterior."
            )

    def values(self, name: str) -> np.ndarray:
        if name not in self._pooled:
            self._pooled |= required_draws(self.posterior, [name])
        return self._pooled[name]

    def sampled(self, name: str) -> np.ndarray:
        """The draws of latent or missing values, which hold only for the data that were fitted."""
        require_fitted_data(self.record, name)
        return self.values(name)

    def _expression(self, key: str) -> np.ndarray:
        return pooled(expression_draws(self.record, key, self.posterior))

    def spread(self, name: str) -> np.ndarray:
        """The draws of rho or of sigma2."""
        if has_expression(self.record, name):
            return self._expression(name)
        source = self.described.get(name, name)
        return self.values(source) if isinstance(source, str) else np.full(self.count, source)

    def joint_covariance(self) -> xr.DataArray:
        """The draws of the covariance of a node's attributes and effects."""
        if has_expression(self.record, _JOINT):
            return expression_draws(self.record, _JOINT, self.posterior)
        # An earlier format has only a name, and none for a covariance that was computed.
        name = self.described["joint"] or "Sigma"
        self.values(name)
        return self.posterior[name].transpose("chain", "draw", ...)

    def spaced(self, most: int) -> np.ndarray:
        return spaced(self.count, most)

    def nodes(self, role: int = 0) -> pd.Index:
        return self.ties.get_index(self.ties.dims[role - 2]).rename(NODE)

    @property
    def has_effects(self) -> bool:
        is_computed = any(has_expression(self.record, key) for key in _EFFECTS)
        return is_computed or bool(self.described["effects"])

    @property
    def has_factors(self) -> bool:
        return has_expression(self.record, _FACTORS[0]) or bool(self.described["factors"])

    @property
    def has_computed_terms(self) -> bool:
        """Whether any effects or factors are expressions, and not free variables."""
        return any(has_expression(self.record, key) for key in _EFFECTS + _FACTORS)

    def effects(self) -> dict[int, np.ndarray]:
        """(draws, nodes) for each role that has them: 0 for senders, 1 for receivers."""
        effects = self._free_effects()
        for role, key in enumerate(_EFFECTS):
            if has_expression(self.record, key):
                effects[role] = effects.get(role, 0) + self._expression(key)
        return effects

    def factors(self) -> tuple[np.ndarray, np.ndarray] | None:
        """U and V, (draws, nodes, rank) each."""
        if has_expression(self.record, _FACTORS[0]):
            return self._expression(_FACTORS[0]), self._expression(_FACTORS[1])
        return self._free_factors()

    def _free_effects(self) -> dict[int, np.ndarray]:
        found = self.described["effects"]
        return {role: np.atleast_3d(self.values(name))[..., column] for name, column, role in found}

    def _free_factors(self) -> tuple[np.ndarray, np.ndarray] | None:
        parts = list(map(self.values, self.described["factors"]))
        if not parts:
            return None
        if self.structure == "undirected":
            return parts[0], parts[0] * parts[1][:, None]
        U, V = map(np.atleast_3d, parts) if len(parts) == 2 else np.split(parts[0], 2, axis=-1)
        return U, V

    def means(self, chosen: np.ndarray) -> Iterator[np.ndarray]:
        record = self.record
        # Computed effects and factors are part of the offset or of the regression.
        effects = self._free_effects()
        factors = self._free_factors()
        slots = record["design_slot"].values
        beta = self._coefficients()
        offset = self._offsets(chosen)
        for k in chosen:
            mean = np.tensordot(beta[k, slots >= 0], record["design"].values, 1) + next(offset)
            if self.structure == "undirected":
                # Only the cells below the diagonal count.
                mean = np.tril(mean) + np.tril(mean, -1).swapaxes(-1, -2)
            if "design_sender" in record:
                mean += (beta[k] @ record["design_sender"].values)[:, None] + beta[k] @ record[
                    "design_receiver"
                ].values
            for role, own in effects.items():
                mean += own[k] if role else own[k, :, None]
                mean += own[k] if self.structure == "undirected" else 0
            yield mean if factors is None else mean + factors[0][k] @ factors[1][k].T

    def means_in(self, cells: np.ndarray) -> np.ndarray:
        """`means` as (draw, cell), for all draws but only the cells that the verdict checks."""
        record = self.record
        index = np.unravel_index(cells, self.ties.shape)
        senders, receivers = index[-2:]
        beta = self._coefficients()
        design = record["design"].values.reshape(-1, self.ties.size)[:, cells]
        means = beta[:, record["design_slot"].values >= 0] @ design
        if "design_sender" in record:
            means += beta @ record["design_sender"].values[:, senders]
            means += beta @ record["design_receiver"].values[:, receivers]
        for role, own in self._free_effects().items():
            means += own[:, receivers if role else senders]
            means += own[:, receivers] if self.structure == "undirected" else 0
        if (factors := self._free_factors()) is not None:
            means += (factors[0][:, senders] * factors[1][:, receivers]).sum(-1)
        if has_expression(record, CHECKED_OFFSET):
            return means + self._expression(CHECKED_OFFSET)
        if self.described["has_random_offset"]:
            raise ValueError("The network's mean has terms of its own. Pass its model, as `model`.")
        return means + record["offset"].values[index] if "offset" in record else means

    def _coefficients(self) -> np.ndarray:
        parts = (self.values(x).reshape(self.count, -1) for x in self.described["coefficients"])
        return np.hstack([np.empty((self.count, 0)), *parts])

    def _offsets(self, chosen: np.ndarray) -> Iterator[Any]:
        if not self.described["has_random_offset"]:
            return repeat(self.record["offset"].values if "offset" in self.record else 0.0)
        offset = networks(self.graph)[0].mean.offset_expression
        return at_draws(self.graph, offset, self.posterior, chosen)


def is_network_record(record: xr.Dataset | None) -> bool:
    return record is not None and DESCRIPTION in record.attrs


def network_draws(idata: Fit, model: pm.Model | None) -> NetworkDraws:
    """The fit's draws with the network of its model as that is now, or else with the stored one."""
    record = stored_record(idata)
    model = model_in_use(record, model)
    if model is not None:
        record = record_of(idata, model, needs_mean=False)
    if record is None or not is_network_record(record):
        raise ValueError(
            "`idata` must be the fit of a network. If it holds no ties, as when plain pm.sample "
            "made it, pass its model as well, as `model`. That model must have just one network."
        )
    return NetworkDraws(idata, record, model)
