"""Posterior predictive checks for every kind of data."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace

from ...custom_steps.graph import ModelGraph
from ...custom_steps.views import arrays, ordered_relations, whole_array
from ...distributions.array import RightHaarRV
from .. import _compat
from .._types import Fit, Seed
from ..classes import GROUP, ClassDraws
from ..network import network_checks
from ._draws import pooled, spaced
from ._record import is_network_fit

CHECKS = "predictive_checks"
_REPLICATES = 200
_MOST_CELLS = 20_000_000
_MOST_VARIABLES = 60

_HAAR_NOTE = (
    "Under the right-Haar prior, the uncertainty in each mode's covariance makes simulated arrays "
    "larger and heavier in the tails than the data, even if the model is right. Unless every level "
    "has many times more cells than its mode has levels, a value below its interval is no sign of "
    "a poor fit."
)

_Statistics = Callable[[np.ndarray], dict[str, float]]


def _compared(
    statistics: _Statistics, observed: np.ndarray, replicas: Iterator[np.ndarray]
) -> xr.Dataset:
    with np.errstate(divide="ignore", invalid="ignore"):
        own = statistics(observed)
        others = [list(statistics(x).values()) for x in replicas]
    return xr.Dataset(
        {
            "observed": ("statistic", list(own.values())),
            "replicated": (("replicate", "statistic"), others),
        },
        {"statistic": list(own)},
    )


def _replicated_draws(count: int, cells: int) -> np.ndarray:
    return spaced(count, min(_REPLICATES, max(_MOST_CELLS // cells, 20)))


def _array_checks(
    idata: Fit,
    graph: ModelGraph,
    rv: Variable,
    data: np.ndarray,
    dims: Any,
    rng: np.random.Generator,
) -> xr.Dataset:
    holes = np.isnan(data)
    dims = dims or [f"mode{k}" for k in range(data.ndim)]

    def statistics(values: np.ndarray) -> dict[str, float]:
        errors = np.ma.array(values, mask=holes) - values[~holes].mean()
        found = {"spread": errors.std(), "kurtosis": (errors**4).mean() / errors.var() ** 2}
        for k, dim in enumerate(dims):
            if data.shape[k] > 1:
                rows = errors.swapaxes(0, k).reshape(data.shape[k], -1)
                found[f"change along {dim}"] = np.ma.sqrt(((rows[1:] - rows[:-1]) ** 2).mean())
        return {name: float(np.ma.filled(value, np.nan)) for name, value in found.items()}

    posterior = _compat.posterior(idata)
    parents = set().union(*map(graph.parents, rv.owner.op.dist_params(rv.owner)))
    if lacking := sorted(x.name for x in parents if x.name not in posterior):
        raise ValueError(
            f"`idata` lacks {lacking}, which predictions need. Keep them in var_names."
        )
    inputs = {x: x.type(x.name) for x in parents}
    # A few hundred draws do not repay compiling.
    simulate = pm.pytensorf.compile(
        list(inputs.values()),
        clone_replace(rv, inputs),
        int(rng.integers(2**31)),
        "FAST_COMPILE",
        on_unused_input="ignore",
    )
    draws = [pooled(posterior[x.name]) for x in inputs]
    chosen = _replicated_draws(len(draws[0]), data.size)
    checks = _compared(statistics, data, (simulate(*(own[k] for own in draws)) for k in chosen))
    if any(isinstance(x.owner.op, RightHaarRV) and x.ndim == 2 for x in parents):
        checks.attrs["note"] = _HAAR_NOTE
    return checks


def _table_checks(
    posterior: xr.Dataset, record: xr.Dataset, rng: np.random.Generator
) -> xr.Dataset:
    """Of the cells' sample means, against the fitted ones."""
    is_seen = record["count"].values > 0
    roots = np.sqrt(record["count"].values[is_seen])[:, None]
    fitted = record["fitted"].values[is_seen]
    means, Sigma = (pooled(posterior[name]) for name in ("cell_mean", "Sigma"))
    responses = record[record["fitted"].dims[-1]].values

    def statistics(values: np.ndarray) -> dict[str, float]:
        found = {
            f"spread of cell means: {name}": x.std()
            for name, x in zip(responses, values.T, strict=True)
        }
        return found | {
            "largest standard gap": np.abs(
                roots * (values - fitted) / np.sqrt(Sigma.mean(0).diagonal())
            ).max()
        }

    replicas = (
        means[k][is_seen]
        + rng.standard_normal(fitted.shape) @ np.linalg.cholesky(Sigma[k]).T / roots
        for k in _replicated_draws(len(means), fitted.size)
    )
    return _compared(statistics, record["sample_mean"].values[is_seen], replicas)


def _class_checks(draws: ClassDraws, rng: np.random.Generator) -> xr.Dataset:
    """Of the most often active variables."""
    chosen = np.sort(np.argsort(-draws.times_active(), kind="stable")[:_MOST_VARIABLES])
    codes = draws.record["codes"].values[:, chosen]
    sizes = draws.categories.levels[chosen]
    starts = sizes.cumsum() - sizes
    variable = np.repeat(np.arange(chosen.size), sizes)
    pairs = np.triu_indices(chosen.size, 1)

    def statistics(values: np.ndarray) -> dict[str, float]:
        seen = (codes >= 0)[:, variable]
        indicators = seen & (values[:, variable] + starts[variable] == np.arange(sizes.sum()))
        shares = indicators.sum(0) / np.maximum(seen.sum(0), 1)
        scores = (indicators - shares * seen) / np.sqrt(np.maximum(shares, 1e-12))
        squares = np.add.reduceat(
            np.add.reduceat((scores.T @ scores / len(values)) ** 2, starts), starts, 1
        )
        V = np.sqrt(squares / np.maximum(np.minimum.outer(sizes, sizes) - 1, 1))[pairs]
        return {
            "mean association": V.mean(),
            "largest association": V.max(),
            "unevenness of margins": (shares**2).sum() / chosen.size,
        }

    def replica(k: int) -> np.ndarray:
        classes = rng.choice(
            draws.weights.shape[1], len(codes), p=draws.weights[k] / draws.weights[k].sum()
        )
        is_past = (
            draws.profiles(k, chosen).cumsum(1)[classes]
            < (rng.random(codes.shape) + np.arange(chosen.size))[:, variable]
        )
        return np.minimum(np.add.reduceat(is_past, starts, 1, dtype=int), sizes - 1)

    return _compared(
        statistics, codes, map(replica, _replicated_draws(len(draws), len(codes) * sizes.sum()))
    )


def predictive_checks(
    idata: Fit, model: pm.Model | None = None, *, random_seed: Seed = None
) -> xr.Dataset | None:
    """Statistics of the `observed` data, and of data `replicated` from the fit.

    Arrays and ordinal relations over time need `model`, unless `save` was given it. The result is
    None if there is nothing to check with. If the checks can fail for a model that is right, its
    attribute `note` says why.
    """
    rng = np.random.default_rng(random_seed)
    posterior = _compat.posterior(idata)
    record = _compat.group(idata, "fitted")
    if model is None and (stored := _compat.group(idata, CHECKS)) is not None:
        return stored
    if is_network_fit(idata, model):
        return network_checks(idata, random_seed=rng, model=model)
    if _compat.group(idata, GROUP) is not None:
        return _class_checks(ClassDraws(idata, model), rng)
    if (
        record is not None
        and {"count", "fitted"} <= set(record)
        and {"cell_mean", "Sigma"} <= set(posterior)
    ):
        return _table_checks(posterior, record, rng)
    if model is None:
        return None
    graph = ModelGraph(model)
    for array in (x for x in arrays(graph) if x.is_observed):
        data = np.where(
            array.holes if array.seen() is None else array.seen() == 0,
            np.nan,
            array.values(graph.initial_point),
        )
        return _array_checks(
            idata, graph, whole_array(array.rv), data, model.named_vars_to_dims.get(array.name), rng
        )
    for relations in ordered_relations(graph):
        data = np.asarray(graph.live_reader(relations.rv)({}), dtype=float)
        return _array_checks(
            idata, graph, relations.rv, data, model.named_vars_to_dims.get(relations.rv.name), rng
        )
    return None
