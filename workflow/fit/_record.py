"""What a fit keeps of its model and data, so that analysis functions need neither.

It is the group `fitted`, in forms that NetCDF can hold. Which parts it has depends on the model:
`fitted`, the mean array; `low_rank`, its CP part; `data`; and a table's `count` and `sample_mean`.
A network's parts are in `_network_record`.
"""

import json
import zlib
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from ...custom_steps.graph import Mean, ModelGraph, strip_alias
from ...custom_steps.views import (
    Array,
    ArrayMean,
    CellRows,
    Network,
    OrderedRelations,
    arrays,
    cell_rows,
    networks,
    ordered_relations,
)
from ...models.inputs.dims import DYAD, LAYER
from .. import _compat
from .._types import Fit
from ..network import DESCRIPTION, NetworkDraws, add_network
from ._draws import pooled

_GROUP = "fitted"
_SOURCE = "draws_checksum"
# Names of posterior variables: the missing cells; each mode's factors, in JSON; and, for plain
# cells whose mean is the product of those factors alone, the variance, or else its fixed value.
MISSING = "missing_cells"
FACTORS = "cp_factors"
_VARIANCE = "error_variance"

_Outcome = Network | Array | OrderedRelations | CellRows


def store_record(idata: Fit, graph: ModelGraph) -> None:
    if len(found := _outcomes(graph)) == 1:
        _compat.add_group(idata, _GROUP, _make_record(_compat.posterior(idata), graph, found[0]))


def record_of(idata: Fit, model: pm.Model | None, needs_mean: bool) -> xr.Dataset:
    posterior = _compat.posterior(idata)
    record = _compat.group(idata, _GROUP)
    is_stale = record is not None and needs_mean and record.attrs[_SOURCE] != _checksum(posterior)
    if model is not None or record is None or is_stale:
        model = model or pm.Model.get_context(error_if_none=False)
        if model is None:
            cause = "has changed since it was sampled" if is_stale else "holds no fitted mean"
            raise ValueError(f"`idata` {cause}. Pass its model as well, as `model`.")
        graph = ModelGraph(model)
        if len(found := _outcomes(graph)) != 1:
            raise ValueError(
                f"`model` must have one array, table or network of data, not {len(found)}."
            )
        record = _make_record(posterior, graph, found[0])
    if needs_mean and "fitted" not in record:
        raise ValueError("`idata` lacks variables that the mean needs. Keep them in var_names.")
    return record


def network_draws(idata: Fit, model: pm.Model | None) -> NetworkDraws:
    stored = _compat.group(idata, _GROUP)
    if stored is None or DESCRIPTION not in stored.attrs:
        model = model or pm.Model.get_context(error_if_none=False)
        stored = None if model is None else record_of(idata, model, needs_mean=False)
    if stored is None or DESCRIPTION not in stored.attrs:
        raise ValueError(
            "`idata` must be the fit of a network. If it holds no ties, as when plain pm.sample "
            "made it, pass its model as well, as `model`."
        )
    return NetworkDraws(idata, stored, model)


def is_network_fit(idata: Fit, model: pm.Model | None) -> bool:
    stored = _compat.group(idata, _GROUP)
    if stored is not None and DESCRIPTION in stored.attrs:
        return True
    found = [] if model is None else _outcomes(ModelGraph(model))
    return len(found) == 1 and isinstance(found[0], Network) and found[0].observed is not None


def independent_draws(idata: Fit, record: xr.Dataset) -> tuple[list[np.ndarray], np.ndarray]:
    """The pooled draws of each mode's factors, and of sigma2."""
    if _VARIANCE not in record.attrs:
        raise ValueError(
            "This needs a multilinear fit: a mean that is a CP product of free factors and nothing "
            "else, and a variance that has a name or a fixed value."
        )
    posterior = _compat.posterior(idata)
    variance = record.attrs[_VARIANCE]
    names = json.loads(record.attrs[FACTORS])
    is_fixed = not isinstance(variance, str)
    if lacking := [
        name for name in (names if is_fixed else [*names, variance]) if name not in posterior
    ]:
        raise ValueError(f"`idata` lacks {lacking}. Keep them in var_names.")
    factors = [pooled(posterior[name]) for name in names]
    return factors, np.full(len(factors[0]), variance) if is_fixed else pooled(posterior[variance])


def _outcomes(graph: ModelGraph) -> list[_Outcome]:
    observed = [array for array in arrays(graph) if array.is_observed]
    return [*networks(graph), *observed, *ordered_relations(graph), *cell_rows(graph)]


def _checksum(posterior: xr.Dataset) -> int:
    """Of which chains and draws there are."""
    labels = [np.atleast_1d(posterior.coords.get(dim, [])).tolist() for dim in ("chain", "draw")]
    return zlib.crc32(repr(labels).encode())


def _dims(model: pm.Model, outcome: _Outcome) -> tuple[str, ...]:
    named = model.named_vars_to_dims
    default: tuple[str, ...]
    if isinstance(outcome, Network):
        observed = outcome.rv if outcome.constraint is None else outcome.constraint
        given = named.get(outcome.rv.name) or named.get(observed.name)
        default = (LAYER, *DYAD)[-len(outcome.shape) :]
    else:
        given = named.get(outcome.name)
        default = tuple(f"mode{k}" for k in range(len(outcome.shape)))
    is_usable = given and None not in given and len(set(given)) == len(given)
    return tuple(given) if is_usable else default


def _make_record(posterior: xr.Dataset, graph: ModelGraph, outcome: _Outcome) -> xr.Dataset:
    model = graph.model
    dims = _dims(graph.model, outcome)
    coords = {dim: np.array(model.coords[dim]) for dim in dims if model.coords.get(dim) is not None}
    record = xr.Dataset(coords=coords, attrs={_SOURCE: _checksum(posterior)})

    def draws_of(rvs: Any) -> dict[str, np.ndarray] | None:
        if not all(rv.name in posterior for rv in rvs):
            return None
        return {rv.name: pooled(posterior[rv.name]) for rv in rvs}

    mean: Mean | None
    if isinstance(outcome, CellRows):
        counts, means, _ = outcome.summary()
        record["count"] = dims[:-1], counts.reshape(outcome.shape[:-1])
        record["sample_mean"] = (
            dims,
            np.where(counts[:, None] > 0, means, np.nan).reshape(outcome.shape),
        )
        if outcome.name in posterior:
            record["fitted"] = dims, pooled(posterior[outcome.name]).mean(0)
        elif draws := draws_of(graph.parents(outcome.table)):
            record["fitted"] = dims, graph.average(outcome.table, draws)
        mean = next((array.mean for array in arrays(graph) if array.rv is outcome.table), None)
    else:
        mean = outcome.mean
        if (draws := draws_of(mean.parents)) is not None:
            record["fitted"] = (
                dims,
                outcome.mean.average(draws) if draws else outcome.mean({}).reshape(outcome.shape),
            )

    if isinstance(mean, ArrayMean) and mean.cp is not None:
        record.attrs[FACTORS] = json.dumps([rv.name for rv in mean.cp.factors])
        if (draws := draws_of(mean.cp.variables)) and not (
            mean.is_only_cp and isinstance(outcome, Array)
        ):
            record["low_rank"] = dims, mean.cp.average(draws)
    if isinstance(outcome, Network):
        add_network(record, posterior, graph, outcome, dims)
    if isinstance(outcome, Array):
        holes = outcome.holes if (seen := outcome.seen()) is None else seen == 0
        record["data"] = dims, np.where(holes, np.nan, outcome.values(graph.initial_point))
        if outcome.missing is not None:
            record.attrs[MISSING] = outcome.missing.name
        if outcome.skips_missing and outcome.mean.is_only_cp:
            sigma2 = outcome.sigma2_expression
            named = [
                x.name for x in model.free_RVs + model.deterministics if strip_alias(x) is sigma2
            ]
            if (constant := graph.constant(sigma2)) is not None or named:
                record.attrs[_VARIANCE] = named[0] if constant is None else float(constant)
    return record
