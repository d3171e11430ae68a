"""Predicted ties, and whole networks simulated from a fit."""

import math
from collections.abc import Iterator

import numpy as np
import pymc as pm
import xarray as xr

from ...custom_steps.views import constraint_set, networks
from ...machine import require_room
from ...models.inputs import require_count
from .._types import Fit, Seed
from ..fit import replicates
from ._measurement import Measurement, measurement_of
from ._record import NetworkDraws, network_draws

_DRAWS = 1000


def _latent(
    rng: np.random.Generator, draws: NetworkDraws, mean: np.ndarray, rho: float, sigma2: float
) -> np.ndarray:
    """A new Z around this mean, with NaN on a diagonal that does not count."""
    noise = math.sqrt(sigma2) * rng.standard_normal(mean.shape)
    if draws.structure == "bipartite":
        return mean + noise
    if draws.structure == "undirected":
        latent = np.tril(mean + noise)
        latent += latent.swapaxes(-1, -2)
    else:
        reverse = noise.swapaxes(-1, -2)
        latent = (
            mean
            + (math.sqrt(1 + rho) * (noise + reverse) + math.sqrt(1 - rho) * (noise - reverse)) / 2
        )
    latent[..., np.eye(mean.shape[-1], dtype=bool)] = np.nan
    return latent


def _measurement(draws: NetworkDraws) -> Measurement:
    measurement = measurement_of(draws.graph, networks(draws.graph)[0])
    if measurement is None:
        raise ValueError("This is not the model that was fitted. Pass that one, as `model`.")
    return measurement


def replicas(
    rng: np.random.Generator, draws: NetworkDraws, chosen: np.ndarray
) -> Iterator[np.ndarray]:
    """A new network from each of the chosen posterior draws."""
    draws.require_new_networks()
    if draws.is_measured:
        measurement = _measurement(draws)
        drawn = replicates(draws.graph, measurement.variables, draws.posterior, chosen, rng)
        yield from map(measurement.as_ties, drawn)
        return
    spread = zip(draws.spread("rho")[chosen], draws.spread("sigma2")[chosen], strict=True)
    for mean, (rho, sigma2) in zip(draws.means(chosen), spread, strict=True):
        latent = _latent(rng, draws, mean, rho, sigma2)
        ties = draws.family.simulate(latent, draws.ties.values, draws.limit)
        yield np.where(np.isnan(latent), np.nan, ties)


def simulate_networks(
    idata: Fit, count: int = 100, *, random_seed: Seed = None, model: pm.Model | None = None
) -> xr.DataArray:
    """New networks among the same nodes, each from another posterior draw.

    They respect the family and its nomination limit. Ranks take the data's own values.

    Parameters
    ----------
    idata
        The fit of a network.
    count
        The number of networks.
    random_seed
        For the new errors.
    model
        Needed if the fit comes from plain `pm.sample`, or if the mean or the likelihood is your
        own. Its present data are used, as after `pm.set_data` or `pm.do`.

    Returns
    -------
    xr.DataArray
        The networks along `replicate`, with the data's labels.
    """
    require_count("count", count, 1)
    draws = network_draws(idata, model)
    rng = np.random.default_rng(random_seed)
    require_room(f"{count} networks", 16 * count * draws.ties.size, "Lower `count`.")
    chosen = ((np.arange(count) + 0.5) / count * draws.count).astype(int)
    drawn = np.array(list(replicas(rng, draws, chosen)))
    return xr.DataArray(drawn, draws.ties.coords, ("replicate", *draws.ties.dims), "ties")


def _missing_ties(rng: np.random.Generator, draws: NetworkDraws, chosen: np.ndarray) -> np.ndarray:
    """The mean of each missing tie, given the reverse tie and what its row has named."""
    ties = draws.ties.values
    holes = np.isnan(ties)
    allowed = constraint_set(draws.family, ties.reshape(-1, *ties.shape[-2:]), draws.limit)
    cells = np.arange(ties.size).reshape(ties.shape)
    # Observed cells are drawn with their missing reverse integrated out.
    partners = np.full(ties.size, -1)
    if draws.structure == "directed":
        partners = np.where(holes.swapaxes(-1, -2), -1, cells.swapaxes(-1, -2)).ravel()
    # A hole with no observed reverse keeps its fresh draw, which is correlated with its partner's.
    stays_fresh = holes & (partners < 0).reshape(ties.shape)

    total = np.zeros(ties.shape)
    spread = zip(draws.spread("rho")[chosen], draws.spread("sigma2")[chosen], strict=True)
    for mean, (rho, sigma2) in zip(draws.means(chosen), spread, strict=True):
        fresh = _latent(rng, draws, mean, rho, sigma2)
        flat = allowed.projected(np.nan_to_num(fresh).ravel())
        for _ in range(3 if allowed.is_ordered else 2):
            allowed.redraw(rng, flat, mean.ravel(), partners, rho, sigma2)
        is_undefined = np.isnan(fresh)
        latent = np.where(stays_fresh | is_undefined, fresh, flat.reshape(ties.shape))
        total += np.where(is_undefined, np.nan, draws.family.fill(latent, ties, draws.limit))
    return total / len(chosen)


def _sampled_ties(draws: NetworkDraws, chosen: np.ndarray) -> np.ndarray:
    """The mean of each missing tie by the fit's own draws, which have seen all that bears on it."""
    ties = draws.ties.values
    if draws.is_measured:
        measurement = _measurement(draws)
        observed, *missing = measurement.variables
        means = [draws.sampled(rv.name).mean(0) for rv in missing]
        return measurement.as_ties([draws.graph.live_reader(observed)({}), *means])
    is_undefined = np.isnan(ties) & ~draws.holes
    relations = draws.sampled(draws.described["latent"])
    latent = (np.where(is_undefined, np.nan, relations[k]) for k in chosen)
    return np.asarray(sum(draws.family.fill(Z, ties, draws.limit) for Z in latent)) / len(chosen)


def imputed_ties(idata: Fit, model: pm.Model | None) -> xr.DataArray:
    """The observed ties as they are, and the mean of each missing one."""
    draws = network_draws(idata, model)
    ties = draws.ties.rename("imputed")
    if not draws.holes.any():
        return ties.copy()
    if "latent" not in draws.described:
        return ties.fillna(expected_ties(draws, _DRAWS, np.random.default_rng(0)).values)
    means = _sampled_ties(draws, draws.spaced(draws.count))
    if draws.is_measured and np.isnan(means[draws.holes]).any():
        raise ValueError(
            f"{draws.described['measurement']!r} has no entry for some ties, so the model does not "
            "say what they would be. Give it one for every tie, with NaN in the missing ones."
        )
    return ties.fillna(np.where(draws.holes, means, np.nan))


def _mean_of_new_ties(
    rng: np.random.Generator, draws: NetworkDraws, chosen: np.ndarray
) -> np.ndarray:
    """By the family's formula, or by simulation if it has none."""
    draws.require_new_networks()
    if draws.is_measured:
        return np.asarray(sum(replicas(rng, draws, chosen))) / len(chosen)
    total = np.zeros(draws.ties.shape)
    deviations = np.sqrt(draws.spread("sigma2")[chosen])
    for mean, deviation in zip(draws.means(chosen), deviations, strict=True):
        if (expected := draws.family.expected(mean, deviation)) is None:
            return np.asarray(sum(replicas(rng, draws, chosen))) / len(chosen)
        total += expected
    return total / len(chosen)


def predict_ties(
    idata: Fit, draws: int = _DRAWS, *, random_seed: Seed = 0, model: pm.Model | None = None
) -> xr.DataArray:
    """The expected value of every tie; for ties of 0 and 1, its probability.

    For an observed tie this is the mean over new networks. A missing tie is predicted conditional
    on the tie in the other direction, and under a limit, as if it alone had been added to its
    sender's choices. If other data depend on the latent relations, it is conditional on those too.

    Parameters
    ----------
    idata
        The fit of a network.
    draws
        The most posterior draws to use.
    random_seed
        For the parts that are simulated.
    model
        As for `simulate_networks`.

    Returns
    -------
    xr.DataArray
        With the network's labels. It is NaN on the diagonal, and where ranks have no observed
        value to take, as in a wholly missing row of `row_ranked`.

    Examples
    --------
    >>> import pymc_multiway as pmw
    >>> friends = pmw.datasets.highschool()["friendship"].sel(year=1958)
    >>> probabilities = pmw.predict_ties(pmw.sample(pmw.models.ame(friends, "binary")))
    """
    require_count("draws", draws, 1)
    return expected_ties(network_draws(idata, model), draws, np.random.default_rng(random_seed))


def expected_ties(fit: NetworkDraws, most: int, rng: np.random.Generator) -> xr.DataArray:
    """`predict_ties`, from up to `most` draws."""
    chosen = fit.spaced(most)
    expected = _mean_of_new_ties(rng, fit, chosen)
    holes = fit.holes
    is_missing = np.isnan(fit.ties.values)
    expected[is_missing & ~holes] = np.nan
    if "latent" in fit.described:
        if holes.any():
            expected[holes] = _sampled_ties(fit, chosen)[holes]
    else:
        # Only a limit, or an observed tie in the other direction, says more of a missing tie.
        if not fit.family.has_limit:
            holes &= fit.structure == "directed" and ~is_missing.swapaxes(-1, -2)
        if holes.any():
            expected[holes] = _missing_ties(rng, fit, chosen)[holes]
    return fit.ties.copy(data=expected).rename("expected_tie")
