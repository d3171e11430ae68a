"""The log likelihood of each observation at each draw, for leave-one-out cross-validation."""

import hashlib
import logging

import numpy as np
import pymc as pm
import xarray as xr

from ....machine import has_room, require_room
from ....models.inputs import require_count
from ... import _compat
from ..._types import Fit
from .._draws import spaced, with_chain_and_draw
from .._outcome import Outcome
from .._subjects import outcome_of
from ._pointwise import NO_LIKELIHOOD_ATTRIBUTE, NoPointwiseLikelihood, Pointwise

_log = logging.getLogger("pymc_multiway")

_OBSERVATION = "observation"
_COUNT = "count"
# A dimension of the data gets a suffix if the result or ArviZ uses its name.
_TAKEN = {"chain", "draw", "sample", "variable", "log_likelihood", _OBSERVATION, _COUNT}
_MOST_VALUES = 50_000_000
# With fewer draws, the Pareto tail of the importance weights cannot be judged.
_FEWEST_DRAWS = 400
# The result, and the copies that az.loo makes of it.
_BYTES_FOR_A_VALUE = 8 * 5


def log_likelihood(
    idata: Fit, *, model: pm.Model | None = None, draws: int | None = None
) -> xr.Dataset:
    """The log likelihood of each observation given all the others, at each posterior draw.

    An observation is a network's pair of nodes with its latent relations integrated out, an
    array's cell, or a table's row with any latent class summed out. Ranked ties have no such
    likelihood, and raise a ValueError.

    Parameters
    ----------
    idata
        The fit, which is not changed.
    model
        Needed if the fit comes from plain `pm.sample`, or if the mean or the likelihood is your
        own. Its present data are used, as after `pm.set_data` or `pm.do`.
    draws
        The most draws to use in all, evenly spaced within each chain. By default all are used,
        unless that would take over 400 MB.

    Returns
    -------
    xr.Dataset
        ArviZ's group `log_likelihood`, with one variable of (chain, draw, observation). The data's
        labels lie along `observation`. The attribute `unit` says what an observation is, `measure`
        whether it has a "density", a "probability" or is "mixed", and `data` is a checksum of the
        data. Two fits can be compared only if all three agree. In a table of over 10,000 subjects
        an observation may be a distinct row, and the coordinate `count` says how many share it.

    Examples
    --------
    >>> import arviz as az, pymc_multiway as pmw
    >>> friends = pmw.datasets.highschool()["friendship"].sel(year=1958)
    >>> idata = pmw.sample(pmw.models.ame(friends, "binary"))
    >>> idata["log_likelihood"] = pmw.log_likelihood(idata)
    >>> loo = az.loo(idata, reff=1.0)
    """
    if draws is not None:
        require_count("draws", draws, 1)
    posterior = _compat.posterior(idata)
    outcome = _outcome_with_view(idata, model)
    recorded = posterior.attrs.get(NO_LIKELIHOOD_ATTRIBUTE)
    reason = recorded if outcome.model is None else outcome.why_no_likelihood()
    if reason:
        raise NoPointwiseLikelihood(reason)
    pointwise = outcome.pointwise(idata)

    held = with_chain_and_draw(posterior if pointwise.draws is None else pointwise.draws)
    chains = held.sizes["chain"]
    length = held.sizes["draw"]
    observations = len(next(iter(pointwise.labels.values())))
    within = spaced(length, _draws_for_a_chain(draws, chains, length, observations))
    chosen = (length * np.arange(chains)[:, None] + within).ravel()
    values = np.empty((chosen.size, observations))
    for row, own in zip(values, pointwise.at_draws(chosen), strict=True):
        row[:] = own

    by_chain = ("chain", "draw", _OBSERVATION), values.reshape(chains, within.size, observations)
    coords = {
        "chain": held["chain"].values,
        "draw": held["draw"].values[within],
        _OBSERVATION: np.arange(observations),
    }
    attrs = {
        "unit": pointwise.unit,
        "measure": pointwise.measure,
        "data": _checksum(outcome.counted_values(idata)),
    }
    return xr.Dataset({"log_likelihood": by_chain}, coords | _labels(pointwise), attrs)


def fitted_data(idata: Fit, model: pm.Model | None = None) -> xr.DataArray:
    """The data as the model holds them, with NaN where they are missing. Categories are codes."""
    return _outcome_with_view(idata, model).observed(idata).copy()


def data_checksum(idata: Fit, model: pm.Model | None = None) -> str:
    """The same text for any two fits of the same observed values, with the same holes."""
    return _checksum(_outcome_with_view(idata, model).counted_values(idata))


def _outcome_with_view(idata: Fit, model: pm.Model | None) -> Outcome:
    """The fit's outcome, as the model has it if there is a model."""
    outcome = outcome_of(idata, model)
    if outcome.model is None:
        return outcome
    return outcome.in_model() or Outcome(outcome.model)


def _checksum(values: np.ndarray) -> str:
    values = np.squeeze(values)
    is_seen = ~np.isnan(values)
    # Adding zero makes the two signs of zero alike.
    seen = (values[is_seen] + 0.0).astype("<f8")
    parts = repr(values.shape).encode(), is_seen.tobytes(), seen.tobytes()
    return hashlib.blake2b(b"".join(parts), digest_size=8).hexdigest()


def _draws_for_a_chain(asked: int | None, chains: int, length: int, observations: int) -> int:
    """How many draws of each chain to use. Raises if they would not fit in memory."""
    values_for_a_draw = chains * max(observations, 1)
    bytes_for_a_draw = _BYTES_FOR_A_VALUE * values_for_a_draw
    if asked is None:
        fewest = -(-_FEWEST_DRAWS // chains)
        count = min(length, max(_MOST_VALUES // values_for_a_draw, fewest))
        while count > fewest and not has_room(count * bytes_for_a_draw):
            count = max(count // 2, fewest)
    else:
        count = min(length, max(asked // chains, 1))
    require_room(
        f"The log likelihood of {observations:,} observations at {chains * count:,} draws",
        count * bytes_for_a_draw,
        "Lower `draws`, or compare models with pmw.cross_validate.",
    )
    if asked is None and count < length:
        _log.warning(
            "To save memory, the log likelihood of %s observations uses %s of the %s draws. "
            "`draws` sets how many.",
            *(f"{number:,}" for number in (observations, chains * count, chains * length)),
        )
    return count


def _labels(pointwise: Pointwise) -> dict[str, tuple[str, np.ndarray]]:
    labels = {f"{dim}_label" if dim in _TAKEN else dim: x for dim, x in pointwise.labels.items()}
    if pointwise.counts is not None:
        labels[_COUNT] = pointwise.counts
    return {name: (_OBSERVATION, own) for name, own in labels.items()}
