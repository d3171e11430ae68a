"""Posterior predictive checks, and what the subjects' checks share."""

from collections.abc import Callable, Iterable

import numpy as np
import pymc as pm
import xarray as xr

from ...custom_steps.graph import ModelGraph
from ...custom_steps.views import whole_array
from .. import _compat
from .._types import Fit, Seed
from ._draws import spaced
from ._expressions import draw_count
from ._model_checksum import model_in_use
from ._record import SOURCE, draws_checksum, stored_record
from ._replicates import replicates
from ._subjects import outcome_of

CHECKS = "predictive_checks"
_REPLICATES = 200
_MOST_CELLS = 20_000_000


def predictive_checks(
    idata: Fit, model: pm.Model | None = None, *, random_seed: Seed = None
) -> xr.Dataset | None:
    """Statistics of the data, beside those of data replicated from the fit.

    Parameters
    ----------
    idata
        The fit.
    model
        Arrays, ordinal relations over time and likelihoods of your own need it, unless `save` was
        given it. Its present data are used.
    random_seed
        For the replicates.

    Returns
    -------
    xr.Dataset or None
        It has `observed` and `replicated`, and is None if there is nothing to check with. For a
        statistic of an array's residuals, they are its posterior median and its values for white
        noise. If the checks can fail for a model that is right, its attribute `note` says why.
    """
    source = draws_checksum(_compat.posterior(idata))
    model = model_in_use(stored_record(idata), model)
    stored = _compat.group(idata, CHECKS)
    if model is None and stored is not None and stored.attrs.get(SOURCE, source) == source:
        return stored
    checks = outcome_of(idata, model).checks(idata, np.random.default_rng(random_seed))
    return None if checks is None else checks.assign_attrs({SOURCE: source})


def checks_of_observed(idata: Fit, model: pm.Model, rng: np.random.Generator) -> xr.Dataset | None:
    """The mean and the spread of each observed variable of any model."""
    graph = ModelGraph(model)
    posterior = _compat.posterior(idata)
    checks = []
    for rv in model.observed_RVs:
        data = np.asarray(graph.live_reader(rv)({}), dtype=float)
        if not (is_seen := ~np.isnan(data)).any():
            continue

        def statistics(values: np.ndarray, name: str = rv.name) -> dict[str, float]:
            spread = {f"spread of {name}": values.std()} if values.size > 1 else {}
            return {f"mean of {name}": values.mean()} | spread

        is_kept = is_seen
        if whole_array(rv) is not rv:
            # The replicates are whole arrays, and the data only their observed cells.
            is_kept = ~np.asarray(graph.constant(rv.owner.inputs[1]))
        chosen = replicated_draws(draw_count(posterior), data.size)
        drawn = (values[is_kept] for (values,) in replicates(graph, [rv], posterior, chosen, rng))
        checks.append(compare_statistics(statistics, data[is_seen], drawn))
    if not checks:
        return None
    count = min(own.sizes["replicate"] for own in checks)
    return xr.concat(
        [own.isel(replicate=spaced(own.sizes["replicate"], count)) for own in checks], "statistic"
    )


def compare_statistics(
    statistics: Callable[[np.ndarray], dict[str, float]],
    observed: np.ndarray,
    replicas: Iterable[np.ndarray],
) -> xr.Dataset:
    """The named statistics of the data and of each replicate, without any that repeats another.

    Symmetric relations have the same statistic along both of their modes, for example.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        own = statistics(observed)
        others = [list(statistics(replica).values()) for replica in replicas]
    checks = xr.Dataset(
        {
            "observed": ("statistic", list(own.values())),
            "replicated": (("replicate", "statistic"), others),
        },
        {"statistic": list(own)},
    )
    columns = np.transpose([list(own.values()), *others])
    is_new = [
        np.ptp(column) == 0 or not any(np.allclose(column, x, 1e-10, 0) for x in columns[:k])
        for k, column in enumerate(columns)
    ]
    return checks.isel(statistic=is_new)


def replicated_draws(count: int, cells: int) -> np.ndarray:
    """Which of the pooled draws to replicate from: fewer, the larger the data."""
    return spaced(count, min(_REPLICATES, max(_MOST_CELLS // cells, 20)))
